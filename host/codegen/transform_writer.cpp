#include "host/codegen/transform_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace episweep {

/// A term that needs no multiplying starts the sum, and the rest follow in the order of computing.
std::string TransformWriter::sum(const LinearForm& form, bool watched) {
  auto terms = form.terms;
  const auto is_unit = [&](NodeId c) { return graph_.is(c, 1) || graph_.is(c, -1); };
  SeriesId free_start = recurrences_.series.size();
  for (const auto& term : terms) {
    free_start = is_unit(term.coefficient) ? std::min(free_start, term.series) : free_start;
  }
  std::ranges::sort(terms, {}, [&](const LinearForm::Term& term) {
    return std::pair(term.series != free_start, term.series);
  });
  std::string opening;
  std::string text;
  for (const auto& [series, coefficient] : terms) {
    std::string term = watched ? fmt::format("x({})", series) : fmt::format("x[{}][k]", series);
    if (watched && recurrences_.series[series].rule != Series::Rule::state) {
      term = fmt::format("(k < order ? {} : real(0))", term);
    }
    if (is_unit(coefficient)) {
      const bool plus = graph_.is(coefficient, 1);
      text += text.empty() ? (plus ? "" : "-") : (plus ? " + " : " - ");
      text += term;
    } else if (text.empty()) {
      text = expressions_.fixed(coefficient) + " * " + term;
    } else {
      opening.insert(0, fmt::format("mul_add({}, {}, ", expressions_.fixed(coefficient), term));
      text += ")";
    }
  }
  if (text.empty() || !graph_.is(form.constant, 0)) {
    text += fmt::format("{}constant_term(k, {})", text.empty() ? "" : " + ",
                        expressions_.fixed(form.constant));
  }
  return opening + text;
}

std::string TransformWriter::long_sum(SeriesId id) {
  LongSum whole{"x", "[k]", "filled<Lanes>(0)", id, {}};
  for (const auto& [series, coefficient] : recurrences_.series[id].form.terms) {
    whole.weights[series] = graph_[coefficient].value;
  }
  return expressions_.loops()->defer(std::move(whole));
}

std::string TransformWriter::inverse_of(SeriesId series, Names& lines) {
  const auto [slot, added] = inverse_slots_.try_emplace(series, inverse_count_);
  std::string name = fmt::format("inverse[{}]", slot->second);
  if (added) {
    ++inverse_count_;
    lines.push_back(fmt::format("keep_inverse(k, x[{}][0], {});", series, name));
  }
  return name;
}

std::string TransformWriter::degree_bound(SeriesId series) const {
  const int degree = recurrences_.series[series].degree;
  return degree < unbounded_degree ? fmt::format("<{}>", degree) : "";
}

std::string TransformWriter::statement(SeriesId id, Names& lines) {
  const Series& series = recurrences_.series[id];
  const std::string u = fmt::format("x[{}]", series.u);
  const std::string v = fmt::format("x[{}]", series.v);
  const std::string w = fmt::format("x[{}]", id);
  const auto assign = [&](const std::string& name, const Names& arguments) {
    return fmt::format("{}[k] = {}(k, {});", w, name, joined(arguments));
  };
  switch (series.rule) {
    case Series::Rule::time:
      return assign("time_term", {"t", "unit"});
    case Series::Rule::linear:
      return series.is_long ? long_sum(id) : fmt::format("{}[k] = {};", w, sum(series.form));
    case Series::Rule::gate:
      return fmt::format("{}[k] = gate({}, {}[k]);", w, expressions_.fixed(series.constant), u);
    case Series::Rule::not_below_zero:
      return assign("not_below_zero_term", {u});
    case Series::Rule::moving_power:
      return assign("moving_power_term", {u, v, fmt::format("x[{}]", series.exponent), w});
    case Series::Rule::product:
      return assign("product_term" + degree_bound(series.u), {u, v, w});
    case Series::Rule::square:
      return assign("square_term", {u});
    case Series::Rule::quotient:
      return assign("quotient_term" + degree_bound(series.v),
                    {sum(series.form), v, w, inverse_of(series.v, lines)});
    case Series::Rule::power:
      return assign("power_term",
                    {u, expressions_.fixed(series.constant), w, inverse_of(series.u, lines)});
    case Series::Rule::function:
      return function_statement(id, lines);
    case Series::Rule::state:
    case Series::Rule::companion:
      break;
  }
  return "";
}

std::string TransformWriter::function_statement(SeriesId id, Names& lines) {
  const Series& series = recurrences_.series[id];
  const Recurrence& recurrence = operation(series.op).function->recurrence;
  std::string inverse;
  switch (recurrence.divisor) {
    case Recurrence::Divisor::none:
      break;
    case Recurrence::Divisor::argument:
      inverse = inverse_of(series.u, lines);
      break;
    case Recurrence::Divisor::helper:
      inverse = inverse_of(series.v, lines);
      break;
    case Recurrence::Divisor::own:
      inverse = fmt::format("inverse[{}]", inverse_count_++);
      break;
  }
  const auto array = [](SeriesId one) { return fmt::format("x[{}]", one); };
  return fmt::format(fmt::runtime(recurrence.code), fmt::arg("name", operation(series.op).name),
                     fmt::arg("w", array(id)), fmt::arg("z", array(id + 1)),
                     fmt::arg("u", array(series.u)), fmt::arg("v", array(series.v)),
                     fmt::arg("degree", degree_bound(series.u)), fmt::arg("inverse", inverse));
}

Names TransformWriter::transform() {
  Names lines;
  for (SeriesId id = 0; id < recurrences_.series.size(); ++id) {
    if (std::string line = statement(id, lines); !line.empty()) {
      lines.push_back(std::move(line));
    }
  }
  for (std::size_t i = 0; i < recurrences_.rates.size(); ++i) {
    const NodeId leading = recurrences_.leading[i];
    lines.push_back(fmt::format("x[{}][k + 1] = factor * {}({});", i,
                                graph_.is(leading, 1) ? "" : expressions_.fixed(leading) + " * ",
                                sum(recurrences_.rates[i])));
  }
  return lines;
}

Names TransformWriter::watched_terms() {
  Names lines;
  for (const LinearForm& form : recurrences_.watched) {
    lines.push_back(fmt::format("out[{}] = {};", lines.size(), sum(form, true)));
  }
  return lines;
}

std::vector<SeriesId> TransformWriter::followed_series() const {
  std::set<SeriesId> followed;
  for (const LinearForm& form : recurrences_.watched) {
    for (const auto& term : form.terms) {
      if (recurrences_.series[term.series].work() != Series::Work::sum) {
        followed.insert(term.series);
      }
    }
  }
  return {followed.begin(), followed.end()};
}

bool TransformWriter::has_roots() const {
  return std::ranges::any_of(recurrences_.series, [](const Series& series) {
    return series.at_zero() == Function::AtZero::root;
  });
}

}  // namespace episweep
