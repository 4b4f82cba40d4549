#include "host/store/schema.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include "host/store/array_schema.hpp"
#include "host/store/checkpoint.hpp"
#include "host/store/dimensions.hpp"
#include "host/store/origin.hpp"
#include "host/store/status.hpp"
#include "host/support/enumerations.hpp"

namespace episweep {
namespace {

using hdf5::Object;
using hdf5::Type;

std::string_view advice_name(Advice advice) {
  switch (advice) {
    case Advice::not_audited:
      return "not_audited";
    case Advice::none:
      return "none";
    case Advice::step:
      return "step";
    case Advice::precision:
      return "precision";
    case Advice::atol:
      return "atol";
    case Advice::max_step:
      return "max_step";
    case Advice::rtol:
      return "rtol";
    case Advice::unconfirmed:
      return "unconfirmed";
    case Advice::path:
      return "path";
    case Advice::backend:
      return "backend";
  }
  return "";
}

Type type_of_width(std::size_t width) {
  if (width == 1) {
    return Type::uint8;
  }
  return width == 4 ? Type::float32 : Type::float64;
}

/// The codes count from 0 without a gap.
void set_flags(const Object& dataset, const Names& meanings) {
  std::vector<std::uint8_t> codes(meanings.size());
  std::iota(codes.begin(), codes.end(), 0);
  dataset.set("flag_values", codes);
  dataset.set("flag_meanings", joined(meanings, " "));
}

void write_root_attributes(const Object& root, const Description& description) {
  write_origin(root, description.format, description.program_version, description.sweep_name,
               description.origin);
  root.set("method", description.method);
  root.set("precision", description.precision);
  root.set("design", description.design);
  if (description.calendar.start) {
    root.set("start_date", description.calendar.start->text());
  }
}

void write_bookkeeping(const Object& root, const Description& description) {
  const Object group = root.create_group(records_group);
  group.set("block_rows", description.block_rows);
  group.set("samples", description.draws());
  group.set("kept_samples", description.keep.value_or(0) / description.rows_a_kept());
  group.set("times", description.times);
  Names sizes;
  for (const ResultAxis& axis : description.axes) {
    sizes.push_back(fmt::format("{}={}", axis.name, axis.size));
  }
  group.set("axes", joined(sizes, " "));
  if (description.shard) {
    group.set("shard_index", description.shard->index);
    group.set("shard_count", description.shard->count);
  }
  Dimensions dimensions(group);
  dimensions.add_bare("block", description.blocks().count);
  (void)dimensions.add_variable("checksum", Type::uint64, {"block"});
  set_flags(dimensions.add_variable("backend", Type::uint8, {"block"}), backend_names());
  (void)dimensions.add_variable("order", Type::uint8, {"block"});
  if (description.format > 1) {
    (void)dimensions.add_variable("wide_order", Type::uint8, {"block"});
  }
  (void)dimensions.add_variable("header_checksum", Type::uint64, {});
  (void)dimensions.add_variable("audit_rows", Type::uint64, {});
  (void)dimensions.add_variable("audit_difference", Type::float64, {});
  set_flags(dimensions.add_variable("audit_advice", Type::uint8, {}), names_of(advice_name));
  (void)dimensions.add_variable("audit_checksum", Type::uint64, {});
  if (description.format > 2) {
    group.set("replicates", description.replicates);
    dimensions.add_bare("byte", diagnostics_bytes);
    (void)dimensions.add_variable("diagnostics", Type::uint8, {"byte"});
  }
  if (!description.has_rows) {
    group.set("saltelli", fmt::format("{} {} {}", description.saltelli.dimensions,
                                      description.saltelli.group, description.saltelli.buckets));
    dimensions.add_bare("checkpoint_word", checkpoint_words);
    (void)dimensions.add_variable("checkpoint", Type::uint64, {"checkpoint_word"});
  }
  write_tables(dimensions, description.origin);
}

void describe(const Object& dataset, const std::string& text) {
  if (!text.empty()) {
    dataset.set("long_name", text);
  }
}

void write_dimensions(Dimensions& dimensions, const Description& description) {
  for (const ResultAxis& axis : description.axes) {
    const Object& scale = dimensions.add_coordinate(
        axis.name, axis.labels.empty() ? Type::float64 : Type::text, axis.size);
    describe(scale, axis.description);
    if (!axis.labels.empty()) {
      scale.write_texts(axis.labels);
    }
  }
  for (const ResultAxis& axis : description.inner_axes) {
    axis.labels.empty()
        ? dimensions.add_bare(axis.name, axis.size)
        : dimensions.add_coordinate(axis.name, Type::text, axis.size).write_texts(axis.labels);
  }
  if (description.has_rows && description.has_samples()) {
    dimensions.add_bare("sample", description.draws());
  }
  if (description.has_rows && description.has_replicates()) {
    dimensions.add_bare("replicate", description.replicates);
  }
  if (description.has_rows && description.keep) {
    dimensions.add_bare(description.has_samples() ? "kept_sample" : "kept_replicate",
                        *description.keep / description.rows_a_kept());
  }
  if (description.times > 0) {
    dimensions.add_times("time", description.times, description.calendar);
  }
}

Names dimensions_of(const Column& column, const Description& description) {
  Names over;
  for (const ResultAxis& axis : description.axes) {
    over.push_back(axis.name);
  }
  if (column.role == Role::sampled) {
    over.clear();
  }
  const bool is_kept = column.role == Role::trajectory && description.keep;
  if (description.has_rows && description.has_samples()) {
    over.emplace_back(is_kept ? "kept_sample" : "sample");
  }
  if (description.has_rows && description.has_replicates() && column.role != Role::sampled) {
    over.emplace_back(is_kept && !description.has_samples() ? "kept_replicate" : "replicate");
  }
  over.insert(over.end(), column.indices.begin(), column.indices.end());
  if (column.role == Role::trajectory) {
    over.emplace_back("time");
  }
  over.insert(over.end(), column.inner.begin(), column.inner.end());
  return over;
}

/// A shard holds a flat piece of each column, and leaves the coordinates to the merge.
void write_columns(const Object& root, const Description& description) {
  Dimensions dimensions(root);
  if (!description.shard) {
    write_dimensions(dimensions, description);
  }
  for (const ResultAxis& group : description.groups) {
    write_labels(dimensions.add_coordinate(group.name, type_of_labels(group.labels), group.size),
                 group.labels);
  }
  Names sampled;
  for (const Column& column : description.columns) {
    if (column.place > 0) {
      continue;
    }
    const Type type = type_of_width(column.width);
    const Names over = dimensions_of(column, description);
    const Object dataset =
        description.shard
            ? root.create_dataset(column.dataset(), type, {values_in_dataset(description, column)})
            : dimensions.add_variable(column.dataset(), type, over);
    dataset.set("role", std::string(role_name(column.role)));
    describe(dataset, column.description);
    if (!column.indices.empty()) {
      dataset.set("indices", joined(column.indices, " "));
    }
    if (!description.has_rows) {
      dataset.set("values_a_point", column.values);
      continue;
    }
    if (column.role == Role::sampled) {
      sampled.push_back(column.name);
    } else if (std::ranges::count(over, "sample") > 0 && !sampled.empty()) {
      dataset.set("coordinates", joined(sampled, " "));
    }
    if (column.role == Role::method) {
      set_flags(dataset, names_of(row_method_name));
    }
    if (column.role == Role::status) {
      set_flags(dataset, names_of(status_name));
    }
  }
}

}  // namespace

std::string_view role_name(Role role) {
  switch (role) {
    case Role::sampled:
      return "sampled";
    case Role::output:
      return "output";
    case Role::trajectory:
      return "trajectory";
    case Role::status:
      return "status";
    case Role::method:
      return "method";
    case Role::target:
      return "target";
    case Role::sobol:
      return "sobol";
    case Role::first:
      return "first";
  }
  return "";
}

std::uint64_t values_in_dataset(const Description& description, const Column& column) {
  return description.values_of(column, description.own_rows()).count * description.extent(column);
}

const Names& backend_names() {
  static const Names names{"none", "cpu", "cuda"};
  return names;
}

void write_schema(const std::filesystem::path& path, const Description& description) {
  Object root = Object::create_file(path);
  write_root_attributes(root, description);
  // The checksums come before the values, so that they outlive a truncation.
  write_bookkeeping(root, description);
  write_columns(root, description);
  root.close_file();
}

}  // namespace episweep
