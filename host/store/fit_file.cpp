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

/// One variable over its own times, with an `ess` and an `rhat` for each.
Object write_walk(Dimensions& dimensions, const FitResult& fit, const std::string& name) {
  std::vector<const FitResult::Variable*> pieces;
  for (const FitResult::Variable& variable : fit.variables) {
    pieces.insert(pieces.end(), variable.walk == name ? 1 : 0, &variable);
  }
  const auto each = [&](double FitResult::Variable::* member) {
    std::vector<double> figures(pieces.size());
    std::ranges::transform(pieces, figures.begin(), member);
    return figures;
  };
  dimensions.add_times(name + "_time", pieces.size(), fit.calendar)
      .write_numbers(each(&FitResult::Variable::time));
  std::vector<double> values(fit.draws * pieces.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = pieces[i % pieces.size()]->values[i / pieces.size()];
  }
  Object dataset = dimensions.add_variable(name, Type::float64, {"chain", "draw", name + "_time"});
  dataset.write_numbers(values);
  dataset.set_reals("ess", each(&FitResult::Variable::ess));
  dataset.set_reals("rhat", each(&FitResult::Variable::rhat));
  return dataset;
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
    const bool is_piece = !variable.walk.empty();
    if (is_piece && group.has(variable.walk)) {
      continue;
    }
    const Object dataset = is_piece ? write_walk(dimensions, fit, variable.walk)
                                    : dimensions.add_variable(variable.name, Type::float64, over);
    if (!is_piece) {
      dataset.write_numbers(variable.values);
    }
    dataset.set("role", variable.role);
    if (!variable.description.empty()) {
      dataset.set("long_name", variable.description);
    }
    if (!over_time && !is_piece) {
      dataset.set_real("ess", variable.ess);
      dataset.set_real("rhat", variable.rhat);
    }
  }
}

/// No stream's name may be a dimension's, or that of the streams together.
std::string unused_name(const FitResult& fit, std::string name) {
  while (std::ranges::count(fit.streams, name, &FitResult::Observed::name) > 0) {
    name += '_';
  }
  return name;
}

using StreamValues = std::vector<double> FitResult::Observed::*;

/// ArviZ tells counts by their type, and matches the three groups by their names and dimensions.
/// With several streams it needs one variable that joins them, so that `loo` has no choice to make.
void write_streams(const Object& group, const FitResult& fit, StreamValues part) {
  const bool is_data = part == &FitResult::Observed::values;
  const bool is_likelihood = part == &FitResult::Observed::log_likelihood;
  Dimensions dimensions(group);
  if (!is_data) {
    add_chains(dimensions, fit);
  }
  const auto add = [&](const std::string& name, const std::string& over,
                       const std::vector<double>& values, bool counts) {
    const bool is_whole = counts && !is_likelihood &&
                          std::ranges::all_of(values, [](double x) { return x < 0x1p63; });
    dimensions
        .add_variable(name, is_whole ? Type::int64 : Type::float64,
                      is_data ? Names{over} : Names{"chain", "draw", over})
        .write_numbers(values);
  };
  const bool is_single = fit.streams.size() == 1;
  const bool share_times =
      std::ranges::count(fit.streams, fit.streams[0].times, &FitResult::Observed::times) ==
      std::ssize(fit.streams);
  for (const FitResult::Observed& stream :
       std::span(fit.streams).first(is_single || !is_likelihood ? fit.streams.size() : 0)) {
    const std::string time = unused_name(fit, share_times ? "time" : stream.name + "_time");
    if (!group.has(time)) {
      dimensions.add_times(time, stream.times.size(), fit.calendar).write_numbers(stream.times);
    }
    const bool is_taken = stream.name == "chain" || stream.name == "draw";
    add(is_taken ? unused_name(fit, stream.name) : stream.name, time, stream.*part, stream.counts);
  }
  if (is_single) {
    return;
  }
  const std::size_t rows = is_data ? 1 : fit.draws;
  std::vector<double> all;
  for (std::size_t row = 0; row < rows; ++row) {
    for (const FitResult::Observed& stream : fit.streams) {
      const auto own =
          std::span(stream.*part).subspan(row * stream.times.size(), stream.times.size());
      all.insert(all.end(), own.begin(), own.end());
    }
  }
  dimensions.add_bare(unused_name(fit, "obs"), all.size() / rows);
  add(unused_name(fit, "all"), unused_name(fit, "obs"), all,
      std::ranges::all_of(fit.streams, &FitResult::Observed::counts));
  group.open(unused_name(fit, "all")).set("role", std::string("joined"));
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
  if (!fit.streams.empty()) {
    write_streams(root.create_group("posterior_predictive"), fit, &FitResult::Observed::predicted);
    write_streams(root.create_group("log_likelihood"), fit, &FitResult::Observed::log_likelihood);
    write_streams(root.create_group("observed_data"), fit, &FitResult::Observed::values);
  }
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

/// `whole` has what the pieces share.
void read_walk(const Object& group, const FitResult::Variable& whole, std::size_t draws,
               std::vector<FitResult::Variable>& variables) {
  const Object dataset = group.open(whole.name);
  const std::vector<double> times = group.open(whole.name + "_time").read_numbers();
  const std::vector<double> values = numbers_in(dataset, draws * times.size());
  std::vector<double> sizes = dataset.reals("ess");
  std::vector<double> rhats = dataset.reals("rhat");
  sizes.resize(times.size());
  rhats.resize(times.size());
  for (std::size_t i = 0; i < times.size(); ++i) {
    variables.push_back({piece_name(whole.name, times[i]), whole.description, whole.role,
                         std::vector<double>(draws), sizes[i], rhats[i], whole.name, times[i]});
    for (std::size_t draw = 0; draw < draws; ++draw) {
      variables.back().values[draw] = values[draw * times.size() + i];
    }
  }
}

/// What a user has added has no role, and is passed over.
std::vector<FitResult::Variable> read_variables(const Object& group, std::size_t values) {
  std::vector<FitResult::Variable> variables;
  for (const std::string& name : group.members()) {
    const Object dataset = group.open(name);
    if (!dataset.has_attribute("role")) {
      continue;
    }
    FitResult::Variable variable{
        name, dataset.has_attribute("long_name") ? dataset.text("long_name") : "",
        dataset.text("role")};
    if (variable.role == "parameter" && dataset.shape().size() == 3) {
      read_walk(group, variable, values, variables);
      continue;
    }
    variable.values = numbers_in(dataset, values);
    variable.ess = dataset.has_attribute("ess") ? dataset.real("ess") : 0;
    variable.rhat = dataset.has_attribute("rhat") ? dataset.real("rhat") : 0;
    variables.push_back(std::move(variable));
  }
  return variables;
}

Names lines_in(const Object& root, const std::string& attribute) {
  Names lines = split(root.text(attribute), '\n');
  std::erase(lines, "");
  return lines;
}

void read_streams(const Object& root, FitResult& fit) {
  const Object observed = root.open("observed_data");
  const Object predicted = root.open("posterior_predictive");
  for (const std::string& name : observed.members()) {
    if (const Object values = observed.open(name);
        !values.has_attribute("CLASS") && !values.has_attribute("role") && predicted.has(name)) {
      fit.streams.push_back({name,
                             numbers_in(root.open(values.scale_of(0)), values.size()),
                             values.read_numbers(),
                             numbers_in(predicted.open(name), fit.draws * values.size()),
                             {}});
    }
  }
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
  if (root.has("observed_data")) {
    read_streams(root, fit);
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
  namespace fs = std::filesystem;
  const fs::path unfinished = with_suffix(path, ".partial.new");
  std::error_code failed;
  try {
    fs::remove(unfinished);
    Object root = Object::create_file(unfinished);
    write_groups(root, fit);
    root.close_file();
    File(unfinished, O_RDONLY).sync();
    // The old fit never leaves its path until the new one takes it.
    if (!earlier.empty()) {
      fs::remove(earlier);
      fs::create_hard_link(path, earlier, failed);
    }
    if (failed) {
      write_atomically(earlier, read_bytes(path));
    }
    rename_durably(unfinished, path);
  } catch (...) {
    fs::remove(unfinished, failed);
    throw;
  }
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
