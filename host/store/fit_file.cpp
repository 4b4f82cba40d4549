#include "host/store/fit_file.hpp"

#include <fcntl.h>

#include <algorithm>
#include <numeric>
#include <span>

#include "host/store/origin.hpp"
#include "host/store/schema.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

using hdf5::Object;
using hdf5::Type;

void add_chains(Dimensions& dimensions, const FitResult& fit) {
  for (const auto& [name, size] :
       {std::pair{"chain", fit.chains}, {"draw", fit.draws / fit.chains}}) {
    std::vector<std::uint64_t> positions(size);
    std::iota(positions.begin(), positions.end(), 0);
    dimensions.add_coordinate(name, Type::uint64, size).write_counts(positions);
  }
}

void write_variables(const Object& group, const FitResult& fit, bool over_time) {
  Dimensions dimensions(group);
  add_chains(dimensions, fit);
  Names over{"chain", "draw"};
  if (over_time) {
    dimensions.add_times("time", fit.times.size(), fit.calendar).write_numbers(fit.times);
    over.emplace_back("time");
  }
  for (const FitResult::Variable& variable : over_time ? fit.trajectories : fit.variables) {
    const Object dataset = dimensions.add_variable(variable.name, Type::float64, over);
    dataset.write_numbers(variable.values);
    dataset.set("role", variable.role);
    if (!variable.description.empty()) {
      dataset.set("long_name", variable.description);
    }
    if (!over_time) {
      dataset.set_real("ess", variable.ess);
      dataset.set_real("rhat", variable.rhat);
    }
  }
}

/// Streams share the dimension `time` if they can. No stream's name may be a dimension's.
std::string time_dimension(const FitResult& fit, const FitResult::Observed& stream) {
  const bool shared = std::ranges::all_of(
      fit.streams, [&](const FitResult::Observed& other) { return other.times == stream.times; });
  std::string name = shared ? "time" : stream.name + "_time";
  while (std::ranges::count(fit.streams, name, &FitResult::Observed::name) > 0) {
    name += '_';
  }
  return name;
}

void write_streams(const Object& group, const FitResult& fit, bool predicted) {
  Dimensions dimensions(group);
  if (predicted) {
    add_chains(dimensions, fit);
  }
  for (const FitResult::Observed& stream : fit.streams) {
    const std::string time = time_dimension(fit, stream);
    if (!group.has(time)) {
      dimensions.add_times(time, stream.times.size(), fit.calendar).write_numbers(stream.times);
    }
    dimensions
        .add_variable(stream.name, Type::float64,
                      predicted ? Names{"chain", "draw", time} : Names{time})
        .write_numbers(predicted ? stream.predicted : stream.values);
  }
}

/// One variable for all the streams, so that ArviZ's loo need not be told which to take.
void write_log_likelihood(const Object& group, const FitResult& fit) {
  std::vector<double> values;
  for (std::size_t draw = 0; draw < fit.draws; ++draw) {
    for (const FitResult::Observed& stream : fit.streams) {
      const auto row =
          std::span(stream.log_likelihood).subspan(draw * stream.times.size(), stream.times.size());
      values.insert(values.end(), row.begin(), row.end());
    }
  }
  Dimensions dimensions(group);
  add_chains(dimensions, fit);
  dimensions.add_bare("obs", values.size() / fit.draws);
  const std::string& first = fit.streams[0].name;
  dimensions
      .add_variable(fit.streams.size() == 1 && first != "obs" ? first : "all", Type::float64,
                    {"chain", "draw", "obs"})
      .write_numbers(values);
}

void write_groups(const Object& root, const FitResult& fit) {
  write_origin(root, format_version, fit.program_version, fit.sweep_name, fit.origin);
  root.set_real("log_evidence", fit.log_evidence);
  root.set_real("log_evidence_error", fit.log_evidence_error);
  root.set("settings", joined(fit.settings, "\n"));
  root.set("warnings", with_flags(joined(fit.warnings, "\n")));
  if (fit.calendar.start) {
    root.set("start_date", fit.calendar.start->text());
  }
  write_variables(root.create_group("posterior"), fit, false);
  write_streams(root.create_group("posterior_predictive"), fit, true);
  write_log_likelihood(root.create_group("log_likelihood"), fit);
  write_streams(root.create_group("observed_data"), fit, false);
  if (!fit.trajectories.empty()) {
    write_variables(root.create_group("trajectories"), fit, true);
  }
  const Object records = root.create_group(records_group);
  Dimensions dimensions(records);
  write_tables(dimensions, fit.origin);
}

std::vector<double> numbers_in(const Object& dataset, std::size_t count) {
  if (count == 0 || dataset.size() != count) {
    throw hdf5::Error("a variable has not the size that it was written with");
  }
  return dataset.read_numbers();
}

/// What a user has added has no role, and is passed over.
std::vector<FitResult::Variable> read_variables(const Object& group, std::size_t values) {
  std::vector<FitResult::Variable> variables;
  for (const std::string& name : group.members()) {
    if (const Object dataset = group.open(name); dataset.has_attribute("role")) {
      const auto figure = [&](const char* key) {
        return dataset.has_attribute(key) ? dataset.real(key) : 0;
      };
      variables.push_back(
          {name, dataset.has_attribute("long_name") ? dataset.text("long_name") : "",
           dataset.text("role"), numbers_in(dataset, values), figure("ess"), figure("rhat")});
    }
  }
  return variables;
}

Names lines_in(const Object& root, const std::string& attribute) {
  Names lines = split(root.text(attribute), '\n');
  std::erase(lines, "");
  return lines;
}

FitResult fit_in(const std::filesystem::path& path) {
  const Object root = Object::open_file(path);
  FitResult fit{read_origin(root, path), root.text("episweep_version"), root.text("sweep_name")};
  if (root.has_attribute("start_date")) {
    fit.calendar.start = iso_date(span_of(path.string(), root.text("start_date")));
  }
  fit.settings = lines_in(root, "settings");
  fit.warnings = lines_in(root, "warnings");
  fit.log_evidence = root.real("log_evidence");
  fit.log_evidence_error = root.real("log_evidence_error");
  fit.chains = root.open("posterior/chain").size();
  fit.draws = fit.chains * root.open("posterior/draw").size();
  fit.variables = read_variables(root.open("posterior"), fit.draws);
  const Object observed = root.open("observed_data");
  const Object predicted = root.open("posterior_predictive");
  for (const std::string& name : observed.members()) {
    if (const Object values = observed.open(name);
        !values.has_attribute("CLASS") && predicted.has(name)) {
      fit.streams.push_back({name,
                             numbers_in(root.open(values.scale_of(0)), values.size()),
                             values.read_numbers(),
                             numbers_in(predicted.open(name), fit.draws * values.size()),
                             {}});
    }
  }
  if (root.has("trajectories")) {
    fit.times = root.open("trajectories/time").read_numbers();
    fit.trajectories = read_variables(root.open("trajectories"), fit.draws * fit.times.size());
  }
  return fit;
}

}  // namespace

bool is_fit_file(const std::filesystem::path& path) {
  if (!is_hdf5_file(path)) {
    return false;
  }
  try {
    const Object root = Object::open_file(path);
    return root.has_attribute("log_evidence") && root.has(records_group);
  } catch (const hdf5::Error&) {
    return false;
  }
}

void write_fit(const std::filesystem::path& path, const FitResult& fit,
               const std::filesystem::path& earlier) {
  const ScratchFolder scratch(folder_of(path));
  const std::filesystem::path unfinished = scratch.path() / "fit";
  Object root = Object::create_file(unfinished);
  write_groups(root, fit);
  root.close_file();
  File(unfinished, O_RDONLY).sync();
  if (!earlier.empty()) {
    rename_durably(path, earlier);
  }
  rename_durably(unfinished, path);
}

FitResult read_fit(const std::filesystem::path& path) {
  try {
    return fit_in(path);
  } catch (const hdf5::Error& error) {
    throw EnvironmentError(
        fmt::format("the fit '{}' is damaged ({}); fit it again", path.string(), error.what()));
  }
}

}  // namespace episweep
