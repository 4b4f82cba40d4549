#include "host/sweep/sampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <utility>

#include "host/support/enumerations.hpp"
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
                                   {"file", Scheme::table}}) {
    if (table.find(key) != nullptr && scheme != owner && (!posterior || owner != Scheme::table)) {
      table.find(key)->key_span.fail(
          fmt::format("'{}' belongs to the design \"{}\"", key, name_of(owner)),
          "remove it, or change the design");
    }
  }
  return scheme;
}

/// Fails if the column may be meant for a parameter that the table does not give.
void check_left_out(const NumberColumn& column, const Model& model, const Names& missing) {
  const std::string name = replaced(without_subscripts(normal_name(column.name)), ".", "_");
  const Definition* named = model.find(name);
  const std::string array = column.name.substr(0, column.name.find_first_of("[."));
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
    column.span.fail("the model has no parameter '" + column.name + "'",
                     "did you mean '" + *near + "'? If not, remove or rename this column");
  }
}

Names warnings_of_draws(const NumberTable& draws, const Model& model, Names missing) {
  Names warnings;
  for (const NumberColumn& column : draws.columns) {
    std::erase(missing, column.name);
    const std::string heading = replaced(std::string(trimmed(column.span.text())), "\"", "");
    if (heading != column.name && lower_case(heading) == lower_case(column.name)) {
      warnings.push_back(fmt::format("{}: the column '{}' is taken for the parameter '{}'",
                                     column.span.source->name, heading, column.name));
    }
    warnings.insert(warnings.end(), column.warning.empty() ? 0 : 1, column.warning);
  }
  Names left_out;
  for (const NumberColumn& column : draws.others) {
    check_left_out(column, model, missing);
    const std::string stem = column.name.substr(0, column.name.find_first_of("[.", 1));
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

std::vector<NumberColumn> read_draws(Sampling& sampling, const Value& table, const Model& model,
                                     const TableOpener& open) {
  sampling.table =
      open(table.require("file", sampling.from_posterior ? "\"fit.h5\"" : "\"draws.csv\""));
  Names settable;
  Names others;
  for (const Definition& definition : model.definitions()) {
    (definition.is_settable() ? settable : others).push_back(definition.name);
  }
  NumberTable draws = read_number_table(sampling.table, settable, others, model.calendar());
  sampling.warnings = warnings_of_draws(draws, model, settable);
  sampling.count = draws.columns[0].values.size();
  if (const Value* count = table.find("count")) {
    sampling.count = count->whole(1, sampling.count);
  }
  return std::move(draws.columns);
}

void add_column(Sampling& sampling, NumberColumn column, const NameClaim& claim) {
  sampling.varied.push_back({claim(column.name, column.span), {}, std::move(column.values), {}});
  sampling.varied.back().rule.source = kernel::Source::host;
}

/// Fewer draws are taken at even distances, so that they come from every chain.
void add_posterior(Sampling& sampling, std::vector<NumberColumn> columns, const NameClaim& claim,
                   const std::map<std::string, std::string>& given) {
  for (NumberColumn& column : columns) {
    if (const auto place = given.find(column.name); place != given.end()) {
      sampling.warnings.push_back(
          fmt::format("'{}' is taken from {}, and its draws in the posterior are left out",
                      column.name, place->second));
      continue;
    }
    const std::uint64_t all = column.values.size();
    for (std::uint64_t i = 0; i < sampling.count; ++i) {
      column.values[i] = column.values[i * all / sampling.count];
    }
    column.values.resize(sampling.count);
    add_column(sampling, std::move(column), claim);
  }
}

void add_distributions(Sampling& sampling, const Value& vary, const NameClaim& claim) {
  for (const Value& item : vary.table()) {
    sampling.varied.push_back(read_distribution(claim(item.key, item.key_span), item));
  }
}

}  // namespace

Sampling read_sampling(const Value& table, const Model& model, const NameClaim& claim,
                       const TableOpener& open, std::map<std::string, std::string> given) {
  table.allow_only({"design", "count", "seed", "vary", "second_order", "levels", "file"});
  Sampling sampling;
  sampling.scheme = read_scheme(table);
  if (const Value* seed = table.find("seed")) {
    sampling.seed = seed->whole(0, std::numeric_limits<std::int64_t>::max());
  }
  const Value* vary = table.find("vary");
  if (sampling.scheme == Scheme::table) {
    if (vary != nullptr) {
      vary->key_span.fail("the design \"table\" takes all its draws from the file",
                          "remove [sample.vary], and give the file a column for each parameter");
    }
    for (NumberColumn& column : read_draws(sampling, table, model, open)) {
      add_column(sampling, std::move(column), claim);
    }
    return sampling;
  }
  if (table.find("design")->text() == "posterior") {
    sampling.from_posterior = true;
    const Value others = vary != nullptr ? *vary : Value{};
    for (const Value& item : others.table()) {
      given[model.settable(item.key, item.key_span).name] = "[sample.vary]";
    }
    add_posterior(sampling, read_draws(sampling, table, model, open), claim, given);
    if (sampling.varied.empty()) {
      table.key_span.fail("the sweep gives every parameter of the posterior a value of its own",
                          "remove some from [set], [grid] or [sample.vary]");
    }
    add_distributions(sampling, others, claim);
    return sampling;
  }
  const bool from_sobol = sampling.scheme == Scheme::sobol || sampling.scheme == Scheme::saltelli;
  sampling.count = table.require("count", "1000")
                       .whole(1, from_sobol ? 1ULL << kernel::sobol_bits : limits::rows);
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
  return sampling;
}

}  // namespace episweep
