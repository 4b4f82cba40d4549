#include "host/sweep/correlate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <set>
#include <utility>

namespace episweep {
namespace {

using kernel::Scheme;
using Pairs = std::map<std::pair<std::size_t, std::size_t>, double>;

void check_design(const Value& list, Scheme scheme) {
  if (scheme == Scheme::table) {
    list.key_span.fail("the design \"table\" takes its draws from the file as they are",
                       "remove `correlate`");
  }
  if (scheme != Scheme::random && scheme != Scheme::lhs && scheme != Scheme::sobol) {
    list.key_span.fail(
        fmt::format("the design \"{}\" moves each parameter by itself, so none can be correlated",
                    name_of(scheme)),
        "use the design \"lhs\", or remove `correlate`");
  }
}

std::size_t dimension_named(const Value& name, const Model& model, const Sampling& sampling) {
  const std::string& proper = model.settable(name.text(), name.span).name;
  const auto found = std::ranges::find(sampling.varied, proper, &Varied::name);
  if (found == sampling.varied.end() ||
      (found->rule.source == kernel::Source::host && !found->host_quantile)) {
    name.span.fail("'" + proper + "' has no distribution in [sample.vary]",
                   "give it one, or remove this pair");
  }
  if (found->rule.source == kernel::Source::choice && !std::ranges::is_sorted(found->table)) {
    name.span.fail("the choices of '" + proper + "' are not in order",
                   "list them from the least to the greatest");
  }
  return static_cast<std::size_t>(found - sampling.varied.begin());
}

Pairs read_pairs(const Value& list, const Model& model, const Sampling& sampling) {
  Pairs pairs;
  for (const Value& item : list.list()) {
    if (item.kind != Value::Kind::list || item.items.size() != 3) {
      item.span.fail("a correlation is a list of two names and a number",
                     R"(write correlate = [["cure", "price", 0.6]], with both pairs of brackets)");
    }
    const std::size_t first = dimension_named(item.items[0], model, sampling);
    const std::size_t second = dimension_named(item.items[1], model, sampling);
    const double value = item.items[2].number();
    if (std::abs(value) > 1) {
      item.items[2].span.fail("a correlation lies from -1 to 1", "give a share, such as 0.6");
    }
    if (first == second || !pairs.emplace(std::minmax(first, second), value).second) {
      item.span.fail(
          first == second ? "this names one parameter twice" : "this pair is given twice",
          "give each pair of two parameters once");
    }
  }
  return pairs;
}

}  // namespace

void read_correlations(const Value& list, const Model& model, Sampling& sampling) {
  check_design(list, sampling.scheme);
  const Pairs pairs = read_pairs(list, model, sampling);
  std::set<std::size_t> tied;
  for (const auto& [pair, value] : pairs) {
    tied.insert({pair.first, pair.second});
  }
  const std::vector<std::size_t> dimensions(tied.begin(), tied.end());
  SquareMatrix matrix;
  Names names;
  for (const std::size_t i : dimensions) {
    const Varied& own = sampling.varied[i];
    std::vector<double>& row = matrix.emplace_back();
    for (const std::size_t j : dimensions) {
      const auto given = pairs.find(std::minmax(i, j));
      row.push_back(given != pairs.end() ? given->second : (i == j ? 1 : 0));
    }
    names.push_back(own.name);
    const bool is_discrete =
        own.rule.source == kernel::Source::choice || own.rule.source == kernel::Source::integer;
    if (is_discrete && own.rule.count < 10) {
      sampling.warnings.push_back(fmt::format(
          "'{}' has so few values that their ties make its rank correlations weaker than given",
          own.name));
    }
  }
  auto weights = weights_for(std::move(matrix));
  if (!weights) {
    list.span.fail(
        fmt::format("{} cannot have all these correlations at once", joined(names)),
        "a pair that is not listed counts as 0, and two that both follow a third closely must "
        "follow each other; add that pair, or weaken the others");
  }
  sampling.correlation = {dimensions, std::move(*weights)};
}

}  // namespace episweep
