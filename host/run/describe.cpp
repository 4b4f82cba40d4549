#include "host/run/describe.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "host/store/posterior.hpp"
#include "host/sweep/fitted_with.hpp"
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

std::string meaning_of(const Model& model, const Syntax& expression) {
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

/// Only the unknowns that were the model's, and so not those of the noise, nor the outputs.
std::string fitted_draws_as_csv(const std::filesystem::path& path) {
  FitResult fit = read_fit(path);
  std::erase_if(fit.variables,
                [](const FitResult::Variable& one) { return one.role != "parameter"; });
  if (fit.variables.empty()) {
    throw InputError("the fit '" + path.string() +
                     "' has no parameter of its model; is it the right file?");
  }
  std::string text = comments_on_fit(fit.settings, fit.calendar, fit.warnings);
  for (std::size_t line = 0; line <= fit.draws; ++line) {
    for (const FitResult::Variable& variable : fit.variables) {
      text += (line == 0 ? variable.name : number_text(variable.values[line - 1])) + ",";
    }
    text.back() = '\n';
  }
  return text;
}

/// The layer of sweeps cannot read HDF5.
SourcePtr read_table_or_posterior(const std::filesystem::path& path) {
  if (!is_hdf5_file(path)) {
    return read_table_of_draws(path);
  }
  return make_source(path.string(),
                     is_fit_file(path) ? fitted_draws_as_csv(path) : posterior_as_csv(path));
}

Sweep written_sweep(const std::string& name, const Overrides& overrides) {
  SweepSources sources = find_sweep(name);
  sources.read_draws = read_table_or_posterior;
  return read_sweep(sources, overrides);
}

Sweep sweep_from(const Origin& origin, const std::string& name, bool has_seed,
                 Overrides overrides) {
  overrides.assignments.insert(overrides.assignments.begin(), origin.overrides.begin(),
                               origin.overrides.end());
  if (!overrides.seed && has_seed) {
    overrides.seed = origin.seed;
  }
  return read_sweep(
      {make_source(name, origin.sweep), "", make_source("the recorded model", origin.model),
       make_source("the recorded table", origin.table), origin.files},
      overrides);
}

}  // namespace

std::string program_version() { return EPISWEEP_VERSION; }

Origin origin_of(const Sweep& sweep) {
  Origin origin{sweep.model->source().text, sweep.source->text, "", sweep.overrides, 0};
  for (const auto& [name, source] : sweep.model->files()) {
    origin.files[name] = source->text;
  }
  if (const auto& sampling = sweep.sampling) {
    origin.seed = sampling->seed;
    origin.table = sampling->table ? sampling->table->text : "";
  }
  return origin;
}

std::string description_of(const Sweep& sweep, const std::string& parameter) {
  if (const auto label = sweep.labels.find(parameter); label != sweep.labels.end()) {
    return label->second;
  }
  const Definition* definition = sweep.model->find(parameter);
  return definition != nullptr ? definition->description : "";
}

std::string description_of(const Sweep& sweep, const Output& output) {
  const auto label = sweep.labels.find(output.dataset());
  return label != sweep.labels.end() ? label->second : meaning_of(*sweep.model, output.expression);
}

Description describe(const Sweep& sweep, std::optional<Shard> shard) {
  const Model& model = *sweep.model;
  Description description;
  description.origin = origin_of(sweep);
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
    description.axes.push_back({axis.name, description_of(sweep, axis.name), axis.rule.count, {}});
  }
  if (const auto& sampling = sweep.sampling) {
    description.design = sampling->design();
    for (const Varied& varied : sampling->varied) {
      description.columns.push_back(
          {varied.name, description_of(sweep, varied.name), Role::sampled, sizeof(double)});
    }
  }
  for (const Role role : {Role::output, Role::trajectory}) {
    for (const Output& output : role == Role::output ? sweep.outputs : sweep.trajectories) {
      description.columns.push_back({output.name, description_of(sweep, output), role,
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
  const std::size_t of_grid = axis - sweep.first_grid_axis();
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
  return sweep_from(description.origin, description.sweep_name, description.has_samples(),
                    std::move(overrides));
}

Sweep recorded_sweep(const FitResult& fit, Overrides overrides) {
  return sweep_from(fit.origin, fit.sweep_name, true, std::move(overrides));
}

bool follows_small_states(const Description& description) {
  return description.program_version != "0.1.0";
}

Sweep load_sweep(const std::string& name, const Overrides& overrides, const Context& context) {
  Sweep sweep;
  if (!is_hdf5_file(name)) {
    sweep = written_sweep(name, overrides);
  } else if (is_fit_file(name)) {
    sweep = recorded_sweep(read_fit(name), overrides);
  } else {
    sweep = recorded_sweep(ResultFile(name, Access::read).description(), overrides);
  }
  context.warn_of_each(sweep.warnings);
  context.warn_of_each(sweep.model->warnings());
  context.warn_of_each(warnings_from_fit(sweep));
  return sweep;
}

void repeat_caveats(const Description& description, const Context& context) {
  if (description.design == "posterior") {
    context.warn_of_each(warnings_from_fit(recorded_sweep(description)));
  }
  if (description.origin.sweep.find("r0") == std::string::npos) {
    return;
  }
  const Sweep sweep = recorded_sweep(description);
  if (const std::string text = r0_time_note(sweep, build_system(sweep)); !text.empty()) {
    context.caveat(text);
  }
}

}  // namespace episweep
