#include "host/codegen/narrow_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <numeric>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace episweep {
namespace {

using Scaling = Recurrence::Scaling;

std::string narrow_array(SeriesId id) { return fmt::format("x[{}]", id); }
std::string unit_of(SeriesId id) { return fmt::format("scale[{}]", id); }
std::string per_unit_of(SeriesId id) { return "reciprocal_of_power_of_two(" + unit_of(id) + ")"; }

/// A narrow series has the place of its wide one. Copies in other units come after them all.
class NarrowWriter {
 public:
  NarrowWriter(const Graph& graph, const Recurrences& recurrences, int wide_order,
               ExpressionWriter& expressions)
      : graph_(graph),
        series_(recurrences.series),
        rates_(recurrences.rates),
        wide_order_(wide_order),
        expressions_(expressions),
        sources_(series_.size()) {
    std::iota(sources_.begin(), sources_.end(), 0);
    for (SeriesId state = 0; state < rates_.size(); ++state) {
      flows_ += static_cast<std::size_t>(std::ranges::count_if(
          moving_terms(rates_[state]),
          [&](const LinearForm::Term& term) { return term.series != state; }));
    }
    coefficients_ = flows_;
  }

  void write(Members& members) {
    for (SeriesId id = 0; id < series_.size(); ++id) {
      write_series(id);
    }
    for (SeriesId state = 0; state < rates_.size(); ++state) {
      write_rate(state);
    }
    Names visits;
    for (SeriesId id = 0; id < sources_.size(); ++id) {
      const int last = id < rates_.size() ? wide_order_ : wide_order_ - 1;
      if (const int first = convolved_.contains(id) ? 0 : wide_order_; first <= last) {
        visits.push_back(fmt::format("visit({}, {}, {}, {});", id, sources_[id], first, last));
      }
    }
    members.size("narrow_series", sources_.size());
    members.size("coefficients", coefficients_);
    members.size("flows", flows_);
    members.size("narrow_inverses", inverse_lines_.size());
    members.function("EPISWEEP_KERNEL void for_each_wide_term(Visit visit)", visits);
    members.function(
        "EPISWEEP_EQUATIONS void narrow_scales(const Real* c, const Real (*x)[order + 1],\n      "
        "Real* scale, Real* a)",
        scale_lines_);
    members.function(
        "EPISWEEP_KERNEL void narrow_inverses_of(const Narrow (*x)[order + 1], Narrow* inverse)",
        inverse_lines_);
    members.function(
        "EPISWEEP_EQUATIONS void narrow_transform(int k, const Narrow* a, Narrow factor,\n      "
        "Narrow (*x)[order + 1], Narrow* inverse)",
        term_lines_);
  }

 private:
  /// Those that are not zero in every narrow term, in the order of computing.
  [[nodiscard]] std::vector<LinearForm::Term> moving_terms(const LinearForm& form) const {
    std::vector<LinearForm::Term> terms = form.terms;
    std::erase_if(terms, [&](const LinearForm::Term& term) {
      return series_[term.series].degree < wide_order_;
    });
    std::ranges::sort(terms, {}, &LinearForm::Term::series);
    return terms;
  }

  void set_unit(SeriesId id, const std::string& value) {
    scale_lines_.push_back(fmt::format("{} = {};", unit_of(id), value));
  }

  void set_own_unit(SeriesId id) {
    set_unit(id,
             fmt::format("power_of_two_below(magnitude(x[{0}][0]) + magnitude(x[{0}][1]))", id));
  }

  void set_term(SeriesId id, const std::string& value) {
    term_lines_.push_back(fmt::format("x[{}][k] = {};", id, value));
  }

  std::string coefficient_at(std::size_t place, const std::string& value) {
    scale_lines_.push_back(fmt::format("a[{}] = {};", place, value));
    return fmt::format("a[{}]", place);
  }

  std::string coefficient(const std::string& value) {
    return coefficient_at(coefficients_++, value);
  }

  std::string fixed_coefficient(NodeId node) {
    const auto value = graph_.constant_value(node);
    return value && std::abs(*value) < 1e9 ? "narrow(" + number_text(*value) + ")"
                                           : coefficient(expressions_.fixed(node));
  }

  /// c*x, where x is the unit of a series.
  std::string weight(const LinearForm::Term& term) {
    return graph_.is(term.coefficient, 1)
               ? unit_of(term.series)
               : expressions_.fixed(term.coefficient) + " * " + unit_of(term.series);
  }

  static void accumulate(std::string& sum, const std::string& factor, SeriesId series) {
    sum = sum.empty() ? fmt::format("{} * x[{}][k]", factor, series)
                      : fmt::format("mul_add({}, x[{}][k], {})", factor, series, sum);
  }

  /// Gives series `id` a unit near the largest of the form's terms, and returns their sum in it.
  std::string scaled_sum(SeriesId id, const LinearForm& form) {
    Names sizes;
    for (const LinearForm::Term& term : form.terms) {
      sizes.push_back(graph_.is(term.coefficient, 1) ? weight(term)
                                                     : "magnitude(" + weight(term) + ")");
    }
    if (sizes.empty() || !graph_.is(form.constant, 0)) {
      sizes.push_back("magnitude(" + expressions_.fixed(form.constant) + ")");
    }
    set_unit(id, "power_of_two_below(" + joined(sizes, " + ") + ")");
    std::string sum;
    for (const LinearForm::Term& term : moving_terms(form)) {
      accumulate(sum, coefficient(weight(term) + " * " + per_unit_of(id)), term.series);
    }
    return sum.empty() ? "narrow(0)" : sum;
  }

  /// The name of a series whose earlier terms are read.
  std::string whole(SeriesId id) {
    convolved_.insert(id);
    return narrow_array(id);
  }

  std::string inverse_of(SeriesId id, std::string_view numerator = "1") {
    const auto [slot, added] = inverses_.try_emplace({id, numerator}, inverse_lines_.size());
    if (added) {
      inverse_lines_.push_back(
          fmt::format("inverse[{}] = narrow({}) / {}[0];", slot->second, numerator, whole(id)));
    }
    return fmt::format("inverse[{}]", slot->second);
  }

  SeriesId copy_in_unit(SeriesId source, const std::string& unit) {
    const auto [place, added] = copies_.try_emplace({source, unit}, sources_.size());
    const SeriesId id = place->second;
    if (added) {
      sources_.push_back(source);
      set_unit(id, unit);
      set_term(id,
               series_[source].degree < wide_order_
                   ? "narrow(0)"
                   : fmt::format("{} * x[{}][k]",
                                 coefficient(unit_of(source) + " * " + per_unit_of(id)), source));
    }
    return id;
  }

  SeriesId unscaled(SeriesId source) { return copy_in_unit(source, "real(1)"); }

  [[nodiscard]] std::string degree_bound(SeriesId id) const {
    return series_[id].degree < unbounded_degree ? fmt::format("<{}>", series_[id].degree) : "";
  }

  void write_function(SeriesId id) {
    const Series& series = series_[id];
    const Recurrence& recurrence = operation(series.op).function->recurrence;
    SeriesId u = series.u;
    switch (recurrence.scaling) {
      case Scaling::none:
        set_unit(id, "real(1)");
        u = unscaled(u);
        break;
      case Scaling::by_value:
        set_own_unit(id);
        u = unscaled(u);
        break;
      case Scaling::by_ratios:
        set_unit(id, "real(1)");
        break;
      case Scaling::as_root:
        set_own_unit(id);
        u = copy_in_unit(u, unit_of(id) + " * " + unit_of(id));
        break;
    }
    const SeriesId v = recurrence.helper != nullptr ? unscaled(series.v) : u;
    std::string inverse;
    if (recurrence.divisor != Recurrence::Divisor::none) {
      inverse =
          recurrence.divisor == Recurrence::Divisor::own ? inverse_of(id, "0.5") : inverse_of(v);
    }
    term_lines_.push_back(
        fmt::format(fmt::runtime(recurrence.code), fmt::arg("name", operation(series.op).name),
                    fmt::arg("w", whole(id)), fmt::arg("z", narrow_array(id + 1)),
                    fmt::arg("u", whole(u)), fmt::arg("v", whole(v)),
                    fmt::arg("degree", degree_bound(series.u)), fmt::arg("inverse", inverse)));
  }

  void write_series(SeriesId id) {
    const Series& series = series_[id];
    const SeriesId u = series.u;
    const SeriesId v = series.v;
    switch (series.rule) {
      case Series::Rule::state:
        break;
      case Series::Rule::time:
        set_own_unit(id);
        set_term(id, "narrow(0)");
        break;
      case Series::Rule::linear:
        set_term(id, scaled_sum(id, series.form));
        break;
      case Series::Rule::gate:
        set_unit(id, fmt::format("{} == real(0) ? real(0) : {}",
                                 expressions_.fixed(series.constant), unit_of(u)));
        set_term(id, fmt::format("gate({}, x[{}][k])", fixed_coefficient(series.constant), u));
        break;
      case Series::Rule::not_below_zero:
        set_unit(id, unit_of(u));
        set_term(id, narrow_array(u) + "[k]");
        break;
      case Series::Rule::product:
        set_unit(id, unit_of(u) + " * " + unit_of(v));
        set_term(id, fmt::format("product_term{}(k, {}, {})", degree_bound(u), whole(u), whole(v)));
        break;
      case Series::Rule::square:
        set_unit(id, unit_of(u) + " * " + unit_of(u));
        set_term(id, fmt::format("square_term(k, {})", whole(u)));
        break;
      case Series::Rule::quotient:
        set_term(id, fmt::format("quotient_term{}(k, {}, {}, {}, {})", degree_bound(v),
                                 scaled_sum(id, series.form), whole(v), whole(id), inverse_of(v)));
        set_unit(id, unit_of(id) + " * " + per_unit_of(v));
        break;
      case Series::Rule::moving_power:
        set_own_unit(id);
        set_term(id, fmt::format("chain_term(k, {}, {})", whole(unscaled(u)), whole(id)));
        break;
      case Series::Rule::power:
        set_own_unit(id);
        set_term(id, fmt::format("power_term(k, {}, {}, {}, {})", whole(u),
                                 fixed_coefficient(series.constant), whole(id), inverse_of(u)));
        break;
      case Series::Rule::function:
        write_function(id);
        break;
      case Series::Rule::companion:
        set_unit(id, "real(1)");
        convolved_.insert(id);
        break;
    }
  }

  /// What a state loses in proportion to itself needs no change of unit. The rest are its flows.
  void write_rate(SeriesId state) {
    std::string sum;
    for (const LinearForm::Term& term : moving_terms(rates_[state])) {
      accumulate(sum,
                 term.series == state
                     ? fixed_coefficient(term.coefficient)
                     : coefficient_at(next_flow_++, weight(term) + " * " + per_unit_of(state)),
                 term.series);
    }
    term_lines_.push_back(fmt::format("x[{}][k + 1] = {};", state,
                                      sum.empty() ? "narrow(0)" : "factor * (" + sum + ")"));
  }

  const Graph& graph_;
  const std::vector<Series>& series_;
  const std::vector<LinearForm>& rates_;
  int wide_order_;
  ExpressionWriter& expressions_;
  std::vector<SeriesId> sources_;  // the wide series behind each narrow one
  std::set<SeriesId> convolved_;
  std::map<std::pair<SeriesId, std::string>, SeriesId> copies_;
  std::map<std::pair<SeriesId, std::string_view>, std::size_t> inverses_;
  std::size_t flows_ = 0;  // the first so many coefficients
  std::size_t next_flow_ = 0;
  std::size_t coefficients_ = 0;
  Names scale_lines_;
  Names inverse_lines_;
  Names term_lines_;
};

}  // namespace

void write_narrow_series(const Graph& graph, const Recurrences& recurrences, int wide_order,
                         ExpressionWriter& expressions, Members& members) {
  NarrowWriter(graph, recurrences, wide_order, expressions).write(members);
}

}  // namespace episweep
