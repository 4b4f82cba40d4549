#include "host/sweep/sampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>

#include "host/support/enumerations.hpp"
#include "host/sweep/correlate.hpp"
#include "host/sweep/resampling.hpp"
#include "host/sweep/walk_columns.hpp"
#include "host/tables/csv_reader.hpp"

namespace episweep {
namespace {

using kernel::Scheme;

Scheme read_scheme(const Value& table) {
  const Value& design = table.require("design", "\"lhs\"");
  const bool posterior = design.text() == "posterior";
  const auto found = posterior ? Scheme::lhs : value_named<Scheme>(design.text(), name_of);
  if (!found) {
    Names designs = names_of<Scheme>(name_of);
    designs.emplace_back("posterior");
    design.span.fail("unknown design '" + design.text() + "'", suggestion(design.text(), designs));
  }
  const Scheme scheme = *found;
  for (const auto& [key, owner] : {std::pair{"second_order", Scheme::saltelli},
                                   {"levels", Scheme::morris},
                                   {"file", Scheme::table},
                                   {"weight", Scheme::table}}) {
    if (table.find(key) != nullptr && scheme != owner &&
        (!posterior || key != std::string("file"))) {
      table.find(key)->key_span.fail(
          fmt::format("'{}' belongs to the design \"{}\"", key, name_of(owner)),
          "remove it, or change the design");
    }
  }
  return scheme;
}

std::string heading_of(const NumberColumn& column) {
  return replaced(std::string(trimmed(column.span.text())), "\"", "");
}

/// Fails if the column may be meant for a parameter that the table does not give.
void check_left_out(const NumberColumn& column, const Model& model, const Names& missing) {
  const std::string name = replaced(without_subscripts(normal_name(column.name)), ".", "_");
  const Definition* named = model.find(name);
  const std::string array = column.name.substr(0, column.name.find_first_of("[."));
  const auto fail_as_near = [&](const std::string& heading, const std::string& near) {
    column.span.fail("the model has no parameter '" + heading + "'",
                     "did you mean '" + near + "'? If not, remove or rename this column");
  };
  if (const std::string heading = heading_of(column);
      named != nullptr && named->kind == Definition::Kind::state && heading != column.name &&
      lower_case(heading) == lower_case(column.name)) {
    fail_as_near(heading, initial_name(name));
  }
  if ((named != nullptr && named->kind == Definition::Kind::state) ||
      (!model.groups().indices_of(array).empty() && named == nullptr &&
       std::ranges::any_of(missing,
                           [&](const auto& one) { return model.at(one).array == array; }))) {
    (void)model.settable(column.name, column.span);
  }
  const auto bare = [](std::string text) {
    std::erase_if(text, [](char c) { return c == '_' || c == '(' || c == ')'; });
    return lower_case(text);
  };
  const auto alike = std::ranges::find(missing, bare(name), bare);
  const auto near = alike != missing.end() ? *alike : closest_name(name, missing);
  // R0 is the commonest of generated quantities, and seldom the initial value of R.
  if (near && named == nullptr && !(bare(name) == "r0" && near == "R(0)")) {
    fail_as_near(column.name, *near);
  }
}

Names warnings_of_draws(const NumberTable& draws, const Model& model, Names missing) {
  Names warnings;
  for (const NumberColumn& column : draws.columns) {
    std::erase(missing, column.name);
    const std::string heading = heading_of(column);
    if (heading != column.name && lower_case(heading) == lower_case(column.name)) {
      warnings.push_back(fmt::format("{}: the column '{}' is taken for the parameter '{}'",
                                     column.span.source->name, heading, column.name));
    }
    warnings.insert(warnings.end(), column.warning.empty() ? 0 : 1, column.warning);
  }
  Names left_out;
  for (const NumberColumn& column : draws.others) {
    check_left_out(column, model, missing);
    std::string stem = column.name.substr(0, column.name.find_first_of("[.", 1));
    stem += stem != column.name && model.find(stem) != nullptr ? "[...]" : "";
    left_out.insert(left_out.end(), left_out.empty() || left_out.back() != stem ? 1 : 0, stem);
  }
  if (draws.columns.empty()) {
    (void)model.settable(draws.others.at(0).name, draws.others[0].span);
  }
  if (!left_out.empty()) {
    warnings.push_back(fmt::format("{}: these columns are no parameters, and are left out: {}",
                                   draws.others[0].span.source->name, joined(left_out)));
  }
  return warnings;
}

NumberColumn take_weights(NumberTable& draws, const Value& heading, const Names& settable) {
  if (std::ranges::count(settable, heading.text()) > 0) {
    heading.span.fail("'" + heading.text() + "' is a parameter of the model",
                      "give the column of weights another name");
  }
  const auto found = std::ranges::find(draws.columns, heading.text(), &NumberColumn::name);
  if (found == draws.columns.end()) {
    Names known;
    std::ranges::transform(draws.others, std::back_inserter(known), &NumberColumn::name);
    heading.span.fail("the table has no column '" + heading.text() + "'",
                      suggestion(heading.text(), known, "spell it as the table does"));
  }
  NumberColumn weights = std::move(*found);
  draws.columns.erase(found);
  if (draws.columns.empty() && draws.others.empty()) {
    weights.span.fail("the table has only weights", "add a column for each parameter");
  }
  return weights;
}

std::vector<NumberColumn> read_draws(Sampling& sampling, const Value& table, const Model& model,
                                     const std::vector<WalkColumns>& walks) {
  Names settable;
  Names others;
  for (const Definition& definition : model.definitions()) {
    (definition.is_settable() ? settable : others).push_back(definition.name);
  }
  const Value* weight = table.find("weight");
  Names wanted = settable;
  if (weight != nullptr) {
    wanted.push_back(weight->text());
    std::erase(others, weight->text());
  }
  Names missing = settable;
  for (const WalkColumns& found : walks) {
    wanted.insert(wanted.end(), found.headings.begin(), found.headings.end());
    std::erase(missing, found.walk.name);
  }
  NumberTable draws = read_number_table(sampling.table, wanted, others, model.calendar());
  const NumberColumn weights =
      weight != nullptr ? take_weights(draws, *weight, settable) : NumberColumn{};
  sampling.warnings = warnings_of_draws(draws, model, missing);
  sampling.warnings.insert(sampling.warnings.end(), weights.warning.empty() ? 0 : 1,
                           weights.warning);
  sampling.count = draws.columns[0].values.size();
  if (const Value* count = table.find("count")) {
    const std::uint64_t most_resampled = limits::resampled_values / draws.columns.size();
    sampling.count =
        count->whole(1, std::max(sampling.count, weight != nullptr ? most_resampled : 0));
  }
  if (weight != nullptr) {
    // A few draws could not follow the weights.
    sampling.count = table.find("count") != nullptr ? sampling.count
                                                    : std::max<std::uint64_t>(sampling.count, 1000);
    resample(draws.columns, weights, sampling);
  }
  return std::move(draws.columns);
}

/// `given` has those that are left out. Fewer draws of a posterior are taken at even distances, so
/// that they come from every chain.
void add_draws(Sampling& sampling, const Value& table, Problem& problem, const NameClaim& claim,
               const TableOpener& open, const std::map<std::string, std::string>& given) {
  sampling.table =
      open(table.require("file", sampling.from_posterior ? "\"fit.h5\"" : "\"draws.csv\""));
  std::vector<WalkColumns> walks = walks_in(sampling.table, problem);
  std::vector<NumberColumn> columns = read_draws(sampling, table, *problem.model, walks);
  for (NumberColumn& column : columns) {
    const std::uint64_t all = column.values.size();
    for (std::uint64_t i = 0; i < sampling.count && sampling.from_posterior; ++i) {
      column.values[i] = column.values[i * all / sampling.count];
    }
    column.values.resize(sampling.count);
  }
  const auto is_given = [&](const std::string& name) {
    if (given.contains(name)) {
      sampling.warnings.push_back(
          fmt::format("'{}' is taken from {}, and its draws in the posterior are left out", name,
                      given.at(name)));
    }
    return given.contains(name);
  };
  std::vector<NumberColumn> pieces;
  for (WalkColumns& found : walks) {
    if (is_given(found.walk.name)) {
      std::erase_if(columns, [&](const NumberColumn& column) {
        return std::ranges::count(found.headings, column.name) > 0;
      });
      continue;
    }
    std::ranges::move(take_pieces(found, columns, problem, sampling.seed, sampling.warnings),
                      std::back_inserter(pieces));
    (void)claim(problem.walks.emplace_back(found.walk).name, pieces.back().span);
  }
  std::erase_if(columns, [&](const NumberColumn& column) { return is_given(column.name); });
  for (NumberColumn& column : columns) {
    column.name = claim(column.name, column.span);
  }
  std::ranges::move(pieces, std::back_inserter(columns));
  for (NumberColumn& column : columns) {
    sampling.varied.push_back({column.name, {}, std::move(column.values), {}});
    sampling.varied.back().rule.source = kernel::Source::host;
  }
}

void add_distributions(Sampling& sampling, const Value& vary, const NameClaim& claim) {
  for (const Value& item : vary.table()) {
    if (item.key == "correlate" && item.kind == Value::Kind::list) {
      item.key_span.fail("'correlate' belongs to [sample]", "move it above [sample.vary]");
    }
    sampling.varied.push_back(read_distribution(claim(item.key, item.key_span), item));
  }
}

std::uint64_t read_count(const Value& table, Scheme scheme) {
  if (scheme != Scheme::oneway) {
    const bool from_sobol = scheme == Scheme::sobol || scheme == Scheme::saltelli;
    return table.require("count", "1000")
        .whole(1, from_sobol ? 1ULL << kernel::sobol_bits : limits::rows);
  }
  if (const Value* count = table.find("count")) {
    count->key_span.fail("the design \"oneway\" has two samples for each parameter, and one more",
                         "remove `count`");
  }
  return 1;
}

void read_varied(Sampling& sampling, const Value& table, Problem& problem, const NameClaim& claim,
                 const TableOpener& open, std::map<std::string, std::string> given) {
  const Value* vary = table.find("vary");
  if (sampling.scheme == Scheme::table) {
    if (vary != nullptr) {
      vary->key_span.fail("the design \"table\" takes all its draws from the file",
                          "remove [sample.vary], and give the file a column for each parameter");
    }
    add_draws(sampling, table, problem, claim, open, {});
    return;
  }
  if (table.find("design")->text() == "posterior") {
    sampling.from_posterior = true;
    const Value others = vary != nullptr ? *vary : Value{};
    for (const Value& item : others.table()) {
      given[problem.model->settable(item.key, item.key_span).name] = "[sample.vary]";
    }
    add_draws(sampling, table, problem, claim, open, given);
    if (sampling.varied.empty()) {
      table.key_span.fail("the sweep gives every parameter of the posterior a value of its own",
                          "remove some from [set], [grid] or [sample.vary]");
    }
    add_distributions(sampling, others, claim);
    return;
  }
  sampling.count = read_count(table, sampling.scheme);
  if (const Value* second_order = table.find("second_order")) {
    sampling.second_order = second_order->boolean();
  }
  if (const Value* levels = table.find("levels")) {
    sampling.levels = static_cast<std::uint32_t>(levels->whole(2, 1000));
    if (sampling.levels % 2 != 0) {
      levels->span.fail("Morris's moves cover the levels evenly only if their number is even",
                        "try 4 or 6");
    }
  }
  if (vary == nullptr || vary->table().empty()) {
    table.key_span.fail("[sample] has nothing to vary",
                        "add [sample.vary], with lines like `beta = { uniform = [0.3, 0.7] }`");
  }
  add_distributions(sampling, *vary, claim);
}

}  // namespace

Sampling read_sampling(const Value& table, Problem& problem, const NameClaim& claim,
                       const TableOpener& open, std::map<std::string, std::string> given,
                       std::optional<std::uint64_t> seed) {
  table.allow_only(
      {"design", "count", "seed", "vary", "second_order", "levels", "file", "weight", "correlate"});
  Sampling sampling;
  sampling.scheme = read_scheme(table);
  if (const Value* written = table.find("seed")) {
    sampling.seed = written->whole(0, std::numeric_limits<std::int64_t>::max());
  }
  sampling.seed = seed.value_or(sampling.seed);
  read_varied(sampling, table, problem, claim, open, std::move(given));
  if (const Value* pairs = table.find("correlate")) {
    read_correlations(*pairs, *problem.model, sampling);
  }
  return sampling;
}

}  // namespace episweep
