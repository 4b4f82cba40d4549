#include "host/run/describe.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "host/run/audit.hpp"
#include "host/store/block_scan.hpp"
#include "host/store/point_records.hpp"
#include "host/store/posterior.hpp"
#include "host/support/embedded.hpp"
#include "host/support/limits.hpp"
#include "host/support/options.hpp"
#include "host/sweep/fitted_with.hpp"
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
      std::clamp(sweep.design.rows() / wanted_blocks, least_block_rows, most_block_rows);
  return std::bit_floor(
      std::clamp<std::uint64_t>(most_block_bytes / sweep.problem.row_bytes(), 1, rows));
}

void describe_summaries(const Sweep& sweep, Description& description) {
  Names goals;
  for (const auto& [name, goal] : listed_goals(sweep)) {
    goals.push_back(name);
  }
  kernel::SaltelliShape shape{};
  if (const auto& sampling = sweep.design.sampling;
      sampling && sampling->scheme == kernel::Scheme::saltelli) {
    shape = {static_cast<kernel::U32>(sampling->varied.size()), sampling->group(), 0};
    shape.buckets = static_cast<kernel::U32>(bucket_count(sampling->count, centred_terms(shape)));
    const std::uint64_t group = shape.group * description.replicates;
    if (group * sweep.problem.row_bytes() > limits::sobol_group_bytes) {
      throw InputError(
          fmt::format("without rows, the replicates of a Saltelli group may take {} at most; take "
                      "fewer, or store the rows",
                      bytes_text(limits::sobol_group_bytes)));
    }
    shape.replicates = static_cast<kernel::U32>(description.replicates);
    description.block_rows = std::max<std::uint64_t>(description.block_rows / group, 1) * group;
    if (shape.buckets * centred_terms(shape) * sweep.problem.outputs.size() > limits::sobol_sums) {
      throw InputError(fmt::format(
          "without rows, the Sobol indices of a point may rest on {} at most, and these need more; "
          "keep fewer outputs, leave out second_order, or store the rows",
          counted(limits::sobol_sums, "sum")));
    }
  }
  drop_rows(description, goals, shape);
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
  const std::vector<FitResult::Variable> all = fit.variables;
  std::erase_if(fit.variables,
                [](const FitResult::Variable& one) { return one.role != "parameter"; });
  if (fit.variables.empty()) {
    throw InputError("the fit '" + path.string() +
                     "' has no parameter of its model; is it the right file?");
  }
  Assignments draw;
  for (const FitResult::Variable& variable : fit.variables) {
    draw.emplace(variable.walk.empty() ? variable.name : variable.walk, variable.values[0]);
  }
  std::string text;
  try {
    const Sweep fitted = recorded_sweep(fit);
    text = comments_on_fit(fit.settings, fit.calendar, fit.warnings, &fitted, draw);
    for (const Walk& walk : fitted.problem.walks) {
      const auto sd = std::ranges::find(all, walk.sd_name, &FitResult::Variable::name);
      fit.variables.push_back({walk.sd_heading(), "", "",
                               sd != all.end() ? sd->values : std::vector(fit.draws, walk.sd)});
    }
  } catch (const InputError&) {
    text = comments_on_fit(fit.settings, fit.calendar, fit.warnings, nullptr, {});
  }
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
  if (!overrides.seed) {
    overrides.replicate_seed = origin.replicate_seed;
  }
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

std::string as_released(const std::string& model) {
  for (const std::string name : {"seir", "seir-16-ages", "seir-age", "seir-monthly", "sir",
                                 "sir-50-districts", "sis-treatment"}) {
    if (embedded_text("models/" + name + ".model") == model) {
      return std::string(embedded_text("host/run/released/" + name + ".model").value_or(model));
    }
  }
  return model;
}

Origin origin_of(const Sweep& sweep) {
  Origin origin{sweep.problem.model->source().text, sweep.source->text, "", sweep.overrides, 0};
  for (const auto& [name, source] : sweep.problem.model->files()) {
    origin.files[name] = source->text;
  }
  if (!sweep.schedules.empty()) {
    origin.files[schedules_file] = sweep.schedules;
  }
  if (const auto& sampling = sweep.design.sampling) {
    origin.seed = sampling->seed;
    origin.table = sampling->table ? sampling->table->text : "";
  }
  if (const auto& replicates = sweep.design.replicates) {
    origin.replicate_seed = replicates->seed;
  }
  return origin;
}

std::string description_of(const Sweep& sweep, const std::string& parameter) {
  if (const auto label = sweep.labels.find(parameter); label != sweep.labels.end()) {
    return label->second;
  }
  const Definition* definition = sweep.problem.model->find(parameter);
  return definition != nullptr ? definition->description : "";
}

std::string description_of(const Sweep& sweep, const Output& output) {
  const auto label = sweep.labels.find(output.dataset());
  return label != sweep.labels.end() ? label->second
                                     : meaning_of(*sweep.problem.model, output.expression);
}

Description describe(const Sweep& sweep, std::optional<Shard> shard) {
  const Model& model = *sweep.problem.model;
  Description description;
  description.origin = origin_of(sweep);
  description.program_version = program_version();
  description.sweep_name = std::filesystem::path(sweep.source->name).filename().string();
  description.calendar = model.calendar();
  description.method = sweep.problem.solver.method->name;
  description.precision = name_of(sweep.problem.solver.precision);
  if (!sweep.design.scenarios.empty()) {
    description.axes.push_back({"scenario", "", sweep.design.scenarios.size(), {}});
    for (const Scenario& scenario : sweep.design.scenarios) {
      description.axes.back().labels.push_back(scenario.name);
    }
  }
  for (const Axis& axis : sweep.design.grid) {
    description.axes.push_back({axis.name, description_of(sweep, axis.name), axis.rule.count, {}});
  }
  if (const auto& sampling = sweep.design.sampling) {
    description.design = sampling->design();
    for (const Varied& varied : sampling->varied) {
      description.columns.push_back(
          {varied.name, description_of(sweep, varied.name), Role::sampled, sizeof(double)});
    }
  }
  for (const Role role : {Role::output, Role::trajectory}) {
    for (const Output& output :
         role == Role::output ? sweep.problem.outputs : sweep.problem.trajectories) {
      description.columns.push_back({output.name, description_of(sweep, output), role,
                                     bytes_of(sweep.problem.solver.precision), output.array,
                                     output.indices, output.place});
      for (const std::string& index : output.indices) {
        if (std::ranges::count(description.groups, index, &ResultAxis::name) == 0) {
          const Names& labels = model.groups().labels(index);
          description.groups.push_back({index, "", labels.size(), labels});
        }
      }
    }
  }
  if (sweep.problem.solver.method->hands_over()) {
    description.columns.push_back({"method", "what solved the row", Role::method, 1});
  }
  description.columns.push_back({"status", "how the row ended", Role::status, 1});
  description.samples = sweep.design.samples();
  description.replicates = sweep.design.rows_a_draw();
  description.keep = sweep.design.keep;
  description.times = sweep.problem.times.size();
  description.block_rows = block_rows_for(sweep);
  description.shard = shard;
  if (!sweep.store.rows) {
    describe_summaries(sweep, description);
  }
  return description;
}

double coordinate_of(const Sweep& sweep, std::size_t axis, std::uint64_t position) {
  const std::size_t of_grid = axis - sweep.design.first_grid_axis();
  return of_grid == sweep.design.grid.size() ? sweep.problem.times[position]
                                             : sweep.design.grid.at(of_grid).at(position);
}

std::string difference_between(Origin there, const Origin& wanted) {
  const auto value_of = [](const Origin& origin) {
    return parse_toml(make_source("the recorded sweep", origin.sweep));
  };
  if (there.sweep != wanted.sweep && same_sweep(value_of(there), value_of(wanted))) {
    there.sweep = wanted.sweep;
  }
  if (there.table != wanted.table &&
      without_comments_on_fit(there.table) == without_comments_on_fit(wanted.table)) {
    there.table = wanted.table;
  }
  if (as_released(there.model) == as_released(wanted.model)) {
    there.model = wanted.model;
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

Sweep recorded_sweep(const Description& description) {
  Sweep sweep =
      sweep_from(description.origin, description.sweep_name, description.has_samples(), {});
  check_draws_are_kept(description, sweep.design);
  return sweep;
}

void check_draws_are_kept(const Description& description, const Design& design) {
  if (design.sampling && description.has_rows &&
      description.columns_of(Role::sampled).size() != design.sampling->varied.size()) {
    throw InputError(
        fmt::format("this result is from episweep {}, which left out the draws of a parameter that "
                    "only some scenarios set, so the "
                    "other scenarios are wrong; run it again with {}",
                    description.program_version, option("overwrite")));
  }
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
    const Description there = ResultFile(name, Access::read).description();
    sweep = sweep_from(there.origin, there.sweep_name, there.has_samples(), overrides);
  }
  tell_of_inputs(sweep, context);
  if (overrides.seed && !sweep.design.sampling && !sweep.design.replicates &&
      !overrides.is_searched) {
    context.warn(Concern::input,
                 option("seed") + " has no effect, since the sweep has no [sample]");
  }
  return sweep;
}

void tell_of_version(const ResultFile& file, const Context& context) {
  if (!follows_small_states(file.description())) {
    context.warn(
        Concern::version,
        fmt::format("'{}' is from episweep {}, which could get small states and switches wrong; "
                    "`run` with {} solves every row again",
                    file.path().string(), file.description().program_version, option("overwrite")));
  }
}

void tell_of_result(const ResultFile& file, const Context& context) {
  const Description& description = file.description();
  tell_of_version(file, context);
  context.tell(file.diagnostics());
  if (description.format > 2 || file.audit().advice == Advice::not_audited) {
    return;
  }
  if (const Tally tally = tally_of(file); tally.failed() > 0) {
    tell_of_rows(description, tally, context);
  }
  warn_of({file.audit(), ""}, context);
  try {
    const Sweep sweep = recorded_sweep(description);
    tell_of_inputs(sweep, context);
    tell_of_system(sweep, build_system(sweep.problem), context);
  } catch (const InputError& error) {
    context.warn(Concern::version,
                 fmt::format("this version would refuse the result's sweep: {}", error.what()));
  }
}

ResultFile open_result(const std::filesystem::path& path, const Context& context) {
  ResultFile file = open_finished(path, context);
  tell_of_result(file, context);
  return file;
}

}  // namespace episweep
