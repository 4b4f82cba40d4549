#include "host/run/describe.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "host/sweep/r0_remarks.hpp"

namespace episweep {
namespace {

// Small sweeps still get enough blocks to share out, and long trajectories get short blocks.
constexpr std::uint64_t wanted_blocks = 128;
constexpr std::uint64_t least_block_rows = 64;
constexpr std::uint64_t most_block_rows = 4096;
constexpr std::uint64_t most_block_bytes = std::uint64_t{4} << 20U;

std::uint64_t block_rows_for(const Sweep& sweep) {
  const std::uint64_t row_bytes = 8 * (1 + sweep.inputs().size() + sweep.outputs.size() +
                                       sweep.trajectories.size() * sweep.times.size());
  const std::uint64_t rows =
      std::clamp(sweep.rows() / wanted_blocks, least_block_rows, most_block_rows);
  return std::bit_floor(std::clamp<std::uint64_t>(most_block_bytes / row_bytes, 1, rows));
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
  description.method = name_of(sweep.solver.method);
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
                                     bytes_of(sweep.solver.precision)});
    }
  }
  if (sweep.solver.method == Method::automatic) {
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

void create_result(const std::filesystem::path& path, const Sweep& sweep,
                   const Description& description) {
  const std::size_t first_of_grid = sweep.scenarios.empty() ? 0 : 1;
  ResultFile::create(path, description, [&](std::size_t axis, std::uint64_t position) {
    return axis == description.axes.size() ? sweep.times[position]
                                           : sweep.grid[axis - first_of_grid].at(position);
  });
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

Sweep load_sweep(const std::string& name, const Overrides& overrides) {
  Sweep sweep = is_hdf5_file(name)
                    ? recorded_sweep(ResultFile(name, Access::read).description(), overrides)
                    : read_sweep(find_sweep(name), overrides);
  std::ranges::for_each(sweep.model->warnings(), warn);
  return sweep;
}

void note_when_r0_is_taken(const Description& description) {
  if (description.origin.sweep.find("r0") == std::string::npos) {
    return;
  }
  const Sweep sweep = recorded_sweep(description);
  if (const std::string text = r0_time_note(sweep, build_system(sweep)); !text.empty()) {
    note(text);
  }
}

}  // namespace episweep
