#include "host/store/description.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ranges>
#include <string>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/hash.hpp"
#include "host/support/options.hpp"
#include "kernels/launch.hpp"

namespace episweep {

std::string Origin::difference_from(const Origin& other) const {
  if (model != other.model) {
    return "another model";
  }
  if (sweep != other.sweep) {
    return "another sweep file";
  }
  if (table != other.table) {
    return "another data table of draws";
  }
  for (const auto& [name, text] : files) {
    if (!other.files.contains(name) || other.files.at(name) != text) {
      return name.starts_with('(') ? "other " + name.substr(1, name.size() - 2)
                                   : "another data table '" + name + "'";
    }
  }
  if (seed != other.seed) {
    return fmt::format("another seed ({}, not {})", seed, other.seed);
  }
  if (replicate_seed != other.replicate_seed) {
    return fmt::format("another seed ({}, not {})", replicate_seed.value_or(0),
                       other.replicate_seed.value_or(0));
  }
  if (overrides != other.overrides) {
    return "other " + option("set") + " values (" +
           (overrides.empty() ? "none" : joined(overrides)) + ")";
  }
  return "";
}

std::string Origin::fingerprint() const {
  using episweep::fingerprint;
  std::string tables = fingerprint(table);
  for (const auto& [name, text] : files) {
    tables += fingerprint(text);
  }
  tables += replicate_seed ? std::to_string(*replicate_seed) : "";
  return fingerprint(fmt::format("{} {} {} {} {}", fingerprint(model), fingerprint(sweep), tables,
                                 seed, joined(overrides)));
}

std::uint64_t Description::points() const {
  std::uint64_t count = 1;
  for (const ResultAxis& axis : axes) {
    count *= axis.size;
  }
  return count;
}

std::uint64_t Description::position(std::uint64_t point, std::size_t axis) const {
  for (std::size_t later = axis + 1; later < axes.size(); ++later) {
    point /= axes[later].size;
  }
  return point % axes[axis].size;
}

RowRange Description::own_share(std::uint64_t all) const {
  const Shard part = shard.value_or(Shard{});
  const auto before = [&](std::uint64_t index) {
    return all / part.count * index + std::min(index, all % part.count);
  };
  return {before(part.index), before(part.index + 1) - before(part.index)};
}

RowRange Description::whole_points(RowRange rows) const {
  const std::uint64_t first = (rows.first + samples - 1) / samples;
  return {first, std::max(first, rows.end() / samples) - first};
}

RowRange Description::blocks() const {
  return has_rows ? own_share((rows() + block_rows - 1) / block_rows) : whole_points(own_rows());
}

RowRange Description::own_rows() const {
  if (has_rows) {
    return rows_of(blocks());
  }
  const std::uint64_t each = (samples + block_rows - 1) / block_rows;
  const auto start_of = [&](std::uint64_t chunk) {
    return chunk / each * samples + chunk % each * block_rows;
  };
  const RowRange chunks = own_share(points() * each);
  return {start_of(chunks.first), start_of(chunks.end()) - start_of(chunks.first)};
}

RowRange Description::rows_of(RowRange blocks) const {
  if (!has_rows) {
    return {blocks.first * samples, blocks.count * samples};
  }
  const std::uint64_t first = std::min(blocks.first * block_rows, rows());
  return {first, std::min(blocks.end() * block_rows, rows()) - first};
}

RowRange Description::values_of(const Column& column, RowRange rows) const {
  if (!has_rows) {
    const RowRange whole = whole_points(rows);
    return {whole.first * column.values, whole.count * column.values};
  }
  const auto before = [&](std::uint64_t row) -> std::uint64_t {
    if (column.role == Role::trajectory) {
      return kernel::kept_before(row, samples, keep.value_or(samples)) * times;
    }
    return column.role == Role::sampled ? (std::min(row, samples) + replicates - 1) / replicates
                                        : row;
  };
  return {before(rows.first), before(rows.end()) - before(rows.first)};
}

double Description::bytes() const {
  // Saved values are counted in floating point, as their number can pass 2^64.
  const RowRange own = own_rows();
  const std::uint64_t kept = kernel::kept_before(own.end(), samples, keep.value_or(samples)) -
                             kernel::kept_before(own.first, samples, keep.value_or(samples));
  auto total = static_cast<double>(
      origin.model.size() + origin.sweep.size() + origin.table.size() + blocks().count * 11 +
      times * 8 + (format > 2 ? diagnostics_bytes : 0) +
      (static_cast<std::size_t>(std::ranges::count(columns, 0U, &Column::place)) + groups.size() +
       24) *
          1024);
  for (const Column& column : columns) {
    const auto product = [&](std::uint64_t count, std::uint64_t each) {
      return static_cast<double>(column.width) * static_cast<double>(count) *
             static_cast<double>(each);
    };
    if (!has_rows) {
      total += product(blocks().count, column.values);
    } else {
      total += column.role == Role::trajectory ? product(kept, times)
                                               : product(values_of(column, own).count, 1);
    }
  }
  for (const auto& [name, text] : origin.files) {
    total += static_cast<double>(text.size());
  }
  for (const ResultAxis& axis : inner_axes) {
    total += shard ? 0 : static_cast<double>(axis.labels.size()) * 40;
  }
  for (const ResultAxis& axis : axes) {
    total += shard ? 0 : static_cast<double>(axis.size) * 8;
  }
  return total;
}

std::vector<std::size_t> Description::columns_named(const Span& name,
                                                    std::optional<Role> role) const {
  const std::string written = normal_name(trimmed(name.text()));
  Names names;
  std::vector<std::size_t> whole;
  std::vector<std::size_t> one;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const Column& column = columns[i];
    if (role.value_or(column.role) != column.role) {
      continue;
    }
    const std::string plain = without_subscripts(written);
    if (column.dataset() == written ||
        (!column.array.empty() && plain == plain_name(column.array, column.indices))) {
      whole.push_back(i);
    } else if (column.name == written || column.name == plain) {
      one = {i};
    }
    names.insert(names.end(), column.place == 0 ? 1 : 0, column.dataset());
  }
  if (whole.empty() && one.empty()) {
    name.fail(
        fmt::format("the result has no {} '{}'",
                    !role ? "column" : (role == Role::output ? "output" : "trajectory"), written),
        suggestion(written, names, "see the sweep for their names"));
  }
  return whole.empty() ? one : whole;
}

const ResultAxis& Description::group(const std::string& index) const {
  return groups.at(static_cast<std::size_t>(std::ranges::find(groups, index, &ResultAxis::name) -
                                            groups.begin()));
}

std::uint64_t Description::extent(const Column& column) const {
  std::uint64_t count = 1;
  for (const std::string& index : column.indices) {
    count *= group(index).size;
  }
  return count;
}

std::optional<std::uint64_t> Description::position_of(const Column& column,
                                                      const std::string& index) const {
  std::uint64_t place = column.place;
  for (const std::string& own : column.indices | std::views::reverse) {
    if (own == index) {
      return place % group(own).size;
    }
    place /= group(own).size;
  }
  return std::nullopt;
}

void Description::need_rows(std::string_view what, std::string_view other_way) const {
  if (!has_rows) {
    throw InputError(fmt::format(
        "{} needs the rows, and this result has only their summaries; {}{}remove `rows = false` "
        "from [store], and run the sweep again",
        what, other_way, other_way.empty() ? "" : "; or else "));
  }
}

SummaryPlan Description::summary_plan() const {
  const auto count_of = [&](Role role) {
    return static_cast<kernel::U32>(columns_of(role).size());
  };
  const std::vector<std::size_t> of_targets = columns_of(Role::target);
  const std::uint64_t goals = of_targets.empty() ? 0 : columns[of_targets[0]].values;
  return {.samples = samples,
          .keep = keep.value_or(samples),
          .chunk_rows = static_cast<kernel::U32>(block_rows),
          .outputs = count_of(Role::output) + static_cast<kernel::U32>(goals * of_targets.size()),
          .indexed_outputs = count_of(Role::sobol) > 0 ? count_of(Role::output) : 0,
          .trajectories = count_of(Role::trajectory),
          .times = static_cast<kernel::U32>(times),
          .saltelli = saltelli,
          .is_float32 = precision == "float32",
          .has_methods = count_of(Role::method) > 0};
}

std::vector<std::size_t> Description::columns_of(Role role) const {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].role == role) {
      found.push_back(i);
    }
  }
  return found;
}

}  // namespace episweep
