#include "host/run/describe.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "host/store/posterior.hpp"
#include "host/sweep/r0_remarks.hpp"
#include "host/sweep/sweep_text.hpp"

namespace episweep {
namespace {

// Small sweeps still get enough blocks to share out, and long trajectories get short blocks.
constexpr std::uint64_t wanted_blocks = 128;
constexpr std::uint64_t least_block_rows = 64;
constexpr std::uint64_t most_block_rows = 4096;
constexpr std::uint64_t most_block_bytes = std::uint64_t{4} << 20U;

std::uint64_t block_rows_for(const Sweep& sweep) {
  const std::uint64_t rows =
      std::clamp(sweep.rows() / wanted_blocks, least_block_rows, most_block_rows);
  return std::bit_floor(std::clamp<std::uint64_t>(most_block_bytes / sweep.row_bytes(), 1, rows));
}

std::string description_of(const Model& model, const Syntax& expression) {
  const Definition* named =
      expression.kind == Syntax::Kind::name ? model.find(expression.text) : nullptr;
  if (named != nullptr) {
    return named->description;
  }
  const std::string text(expression.span.text());
  // A default output was never written out, and points at its state.
  return expression.kind == Syntax::Kind::call && !text.ends_with(')') ? "final(" + text + ")"
                                                                       : text;
}

/// The layer of sweeps cannot read HDF5.
SourcePtr read_table_or_posterior(const std::filesystem::path& path) {
  return is_hdf5_file(path) ? make_source(path.string(), posterior_as_csv(path))
                            : read_table_of_draws(path);
}

Sweep written_sweep(const std::string& name, const Overrides& overrides) {
  SweepSources sources = find_sweep(name);
  sources.read_draws = read_table_or_posterior;
  return read_sweep(sources, overrides);
}

}  // namespace

std::string program_version() { return EPISWEEP_VERSION; }

Description describe(const Sweep& sweep, std::optional<Shard> shard) {
  const Model& model = *sweep.model;
  Description description;
  description.origin = {model.source().text, sweep.source->text, "", sweep.overrides, 0};
  for (const auto& [name, source] : model.files()) {
    description.origin.files[name] = source->text;
  }
  description.program_version = program_version();
  description.sweep_name = std::filesystem::path(sweep.source->name).filename().string();
  description.calendar = model.calendar();
  description.method = sweep.solver.method->name;
  description.precision = name_of(sweep.solver.precision);
  if (!sweep.scenarios.empty()) {
    description.axes.push_back({"scenario", "", sweep.scenarios.size(), {}});
    for (const Scenario& scenario : sweep.scenarios) {
      description.axes.back().labels.push_back(scenario.name);
    }
  }
  for (const Axis& axis : sweep.grid) {
    description.axes.push_back({axis.name, model.at(axis.name).description, axis.rule.count, {}});
  }
  if (const auto& sampling = sweep.sampling) {
    description.design = name_of(sampling->scheme);
    description.origin.seed = sampling->seed;
    description.origin.table = sampling->table ? sampling->table->text : "";
    for (const Varied& varied : sampling->varied) {
      description.columns.push_back(
          {varied.name, model.at(varied.name).description, Role::sampled, sizeof(double)});
    }
  }
  for (const Role role : {Role::output, Role::trajectory}) {
    for (const Output& output : role == Role::output ? sweep.outputs : sweep.trajectories) {
      description.columns.push_back({output.name, description_of(model, output.expression), role,
                                     bytes_of(sweep.solver.precision), output.array, output.indices,
                                     output.place});
      for (const std::string& index : output.indices) {
        if (std::ranges::count(description.groups, index, &ResultAxis::name) == 0) {
          const Names& labels = model.groups().labels(index);
          description.groups.push_back({index, "", labels.size(), labels});
        }
      }
    }
  }
  if (sweep.solver.method->hands_over()) {
    description.columns.push_back({"method", "what solved the row", Role::method, 1});
  }
  description.columns.push_back({"status", "how the row ended", Role::status, 1});
  description.samples = sweep.samples();
  description.keep = sweep.keep;
  description.times = sweep.times.size();
  description.block_rows = block_rows_for(sweep);
  description.shard = shard;
  return description;
}

double coordinate_of(const Sweep& sweep, std::size_t axis, std::uint64_t position) {
  const std::size_t of_grid = axis - (sweep.scenarios.empty() ? 0 : 1);
  return of_grid == sweep.grid.size() ? sweep.times[position] : sweep.grid.at(of_grid).at(position);
}

std::string difference_between(Origin there, const Origin& wanted) {
  const auto value_of = [](const Origin& origin) {
    return parse_toml(make_source("the recorded sweep", origin.sweep));
  };
  if (there.sweep != wanted.sweep && same_sweep(value_of(there), value_of(wanted))) {
    there.sweep = wanted.sweep;
  }
  return there.difference_from(wanted);
}

void create_result(const std::filesystem::path& path, const Sweep& sweep,
                   const Description& description, const Context& context) {
  const auto coordinates = [&](std::size_t axis, std::uint64_t position) {
    return coordinate_of(sweep, axis, position);
  };
  ResultFile::create(path, description, coordinates, context);
}

Sweep recorded_sweep(const Description& description, Overrides overrides) {
  const Origin& origin = description.origin;
  overrides.assignments.insert(overrides.assignments.begin(), origin.overrides.begin(),
                               origin.overrides.end());
  if (!overrides.seed && description.has_samples()) {
    overrides.seed = origin.seed;
  }
  return read_sweep({make_source(description.sweep_name, origin.sweep), "",
                     make_source("the recorded model", origin.model),
                     make_source("the recorded table", origin.table), origin.files},
                    overrides);
}

bool follows_small_states(const Description& description) {
  return description.program_version != "0.1.0";
}

Sweep load_sweep(const std::string& name, const Overrides& overrides, const Context& context) {
  Sweep sweep = is_hdf5_file(name)
                    ? recorded_sweep(ResultFile(name, Access::read).description(), overrides)
                    : written_sweep(name, overrides);
  context.warn_of_each(sweep.warnings);
  context.warn_of_each(sweep.model->warnings());
  return sweep;
}

void note_when_r0_is_taken(const Description& description, const Context& context) {
  if (description.origin.sweep.find("r0") == std::string::npos) {
    return;
  }
  const Sweep sweep = recorded_sweep(description);
  if (const std::string text = r0_time_note(sweep, build_system(sweep)); !text.empty()) {
    context.note(text);
  }
}

}  // namespace episweep
