#include "host/codegen/recurrences.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
#include <utility>

#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/text.hpp"

namespace episweep {
namespace {

using Rule = Series::Rule;

class Decomposer {
 public:
  explicit Decomposer(Graph& graph)
      : graph_(graph), zero_(graph.constant(0)), one_(graph.constant(1)) {}

  Recurrences run(const NodeIds& rates, const NodeIds& watched, const NodeIds& kept) {
    result_.series.resize(rates.size());
    for (std::size_t i = 0; i < rates.size(); ++i) {
      result_.series[i].degree = graph_.is(rates[i], 0) ? 0 : unbounded_degree;
    }
    NodeIds roots = rates;
    roots.insert(roots.end(), watched.begin(), watched.end());
    roots.insert(roots.end(), kept.begin(), kept.end());
    NodeIds nodes;
    std::set<NodeId> listed;
    list_needs(roots, nodes, listed);
    count_uses(roots, nodes);
    for (const NodeId id : nodes) {
      forms_[id] = graph_.moves(id) ? lower(graph_[id]) : LinearForm{id, {}};
    }
    for (const NodeId id : rates) {
      result_.rates.push_back(take_form(id));
      result_.leading.push_back(one_);
    }
    for (const NodeId id : watched) {
      result_.watched.push_back(multiplied_out(take_form(id)));
    }
    for (const NodeId id : kept) {
      series_of(id);
    }
    result_.stored = std::move(stored_);
    return std::move(result_);
  }

 private:
  /// Lists what the roots need, with the helper of each function before that function.
  void list_needs(const NodeIds& roots, NodeIds& nodes, std::set<NodeId>& listed) {
    const auto is_given = [&](NodeId id) { return !graph_.moves(id) || listed.contains(id); };
    for (const NodeId id : graph_.needed_by(roots, is_given)) {
      if (listed.contains(id)) {
        continue;
      }
      if (const auto helper = helper_of(graph_[id]); helper && graph_.moves(id)) {
        list_needs({*helper}, nodes, listed);
        ++uses_[*helper];
      }
      listed.insert(id);
      nodes.push_back(id);
    }
  }

  std::optional<NodeId> helper_of(const Node& node) {
    const auto& function = operation(node.op).function;
    if (!function || function->recurrence.helper == nullptr) {
      return std::nullopt;
    }
    return function->recurrence.helper(graph_, node.a);
  }

  void count_uses(const NodeIds& roots, const NodeIds& nodes) {
    for (const NodeId root : roots) {
      ++uses_[root];
    }
    for (const NodeId id : nodes) {
      const int operands = operand_count(graph_[id].op);
      uses_[graph_[id].a] += operands >= 1 ? 1 : 0;
      uses_[graph_[id].b] += operands == 2 ? 1 : 0;
    }
  }

  [[nodiscard]] LinearForm just(SeriesId series) const { return {zero_, {{series, one_}}}; }
  [[nodiscard]] int degree(SeriesId series) const { return result_.series[series].degree; }

  [[nodiscard]] bool is_one_term(const LinearForm& form) const {
    return form.terms.size() + (graph_.is(form.constant, 0) ? 0 : 1) <= 1;
  }

  SeriesId add(Series series) {
    if (result_.series.size() >= limits::series) {
      throw InputError("the model needs more than the limit of " + count_text(limits::series) +
                       " series; use the method rk4, or make it smaller");
    }
    series.degree = std::min(series.degree, unbounded_degree);
    result_.series.push_back(std::move(series));
    return result_.series.size() - 1;
  }

  SeriesId add(Rule rule, SeriesId u, SeriesId v = 0, int bound = unbounded_degree) {
    return add({rule, u, v, {}, 0, bound});
  }

  SeriesId stored(const LinearForm& form) {
    if (form.terms.size() == 1 && is_one_term(form) && form.terms[0].coefficient == one_) {
      return form.terms[0].series;
    }
    int bound = 0;
    for (const auto& term : form.terms) {
      bound = std::max(bound, degree(term.series));
    }
    return add({Rule::linear, 0, 0, form, 0, bound});
  }

  SeriesId series_of(NodeId id) {
    if (!stored_.contains(id)) {
      stored_[id] = stored(forms_.at(id));
    }
    return stored_[id];
  }

  /// A sum that is used once dissolves into its user; one that is shared is computed once.
  LinearForm take_form(NodeId id) {
    LinearForm& form = forms_.at(id);
    if (is_one_term(form)) {
      return form;
    }
    return uses_[id] == 1 ? std::move(form) : just(series_of(id));
  }

  void accumulate(LinearForm& sum, NodeId factor, const LinearForm& form) {
    sum.constant = graph_.add(sum.constant, graph_.multiply(factor, form.constant));
    for (const auto& term : form.terms) {
      const NodeId coefficient = graph_.multiply(factor, term.coefficient);
      const auto same = std::ranges::find(sum.terms, term.series, &LinearForm::Term::series);
      if (same == sum.terms.end()) {
        sum.terms.push_back({term.series, coefficient});
      } else {
        same->coefficient = graph_.add(same->coefficient, coefficient);
      }
    }
  }

  LinearForm scaled(NodeId factor, const LinearForm& form) {
    LinearForm result{zero_, {}};
    accumulate(result, factor, form);
    return result;
  }

  LinearForm multiplied_out(LinearForm form) {
    for (SeriesId id = result_.series.size(); id-- > 0;) {
      const auto term = std::ranges::find(form.terms, id, &LinearForm::Term::series);
      if (term != form.terms.end() && result_.series[id].rule == Rule::linear) {
        const NodeId factor = term->coefficient;
        form.terms.erase(term);
        accumulate(form, factor, result_.series[id].form);
      }
    }
    return form;
  }

  SeriesId product(SeriesId u, SeriesId v) {
    const int bound = degree(u) + degree(v);
    if (u == v && degree(u) == unbounded_degree) {
      return add(Rule::square, u);
    }
    return degree(u) <= degree(v) ? add(Rule::product, u, v, bound)
                                  : add(Rule::product, v, u, bound);
  }

  SeriesId function_of(Op op, SeriesId u, SeriesId helper = 0) {
    const Recurrence& recurrence = operation(op).function->recurrence;
    if (recurrence.companion_of) {
      return function_of(*recurrence.companion_of, u) + 1;
    }
    if (!functions_.contains({op, u})) {
      functions_[{op, u}] = add({.rule = Rule::function, .u = u, .v = helper, .op = op});
      if (recurrence.has_companion) {
        add(Rule::companion, u);
      }
    }
    return functions_[{op, u}];
  }

  LinearForm lower(const Node& node) {
    if (node.op == Op::negate) {
      return scaled(graph_.constant(-1), take_form(node.a));
    }
    if (node.op == Op::add || node.op == Op::subtract) {
      LinearForm sum = take_form(node.a);
      accumulate(sum, graph_.constant(node.op == Op::add ? 1 : -1), take_form(node.b));
      return sum;
    }
    if (node.op == Op::multiply && !graph_.moves(node.a)) {
      // A bracket is not multiplied out: that would cost more, and r*K - r*N would cancel.
      const LinearForm& form = forms_.at(node.b);
      const bool stays_apart = graph_[node.a].data == Data::matrix &&
                               graph_.constant_value(node.a) && !form.terms.empty() &&
                               !graph_.constant_value(form.terms[0].coefficient);
      return scaled(node.a, is_one_term(form) && !stays_apart ? form : just(series_of(node.b)));
    }
    return just(lower_nonlinear(node));
  }

  SeriesId moving_power(const Node& node) {
    const SeriesId base = series_of(node.a);
    const SeriesId exponent = series_of(node.b);
    const SeriesId logarithm = graph_.moves(node.a)
                                   ? product(exponent, function_of(Op::log, base))
                                   : stored(scaled(graph_.make(Op::log, node.a), just(exponent)));
    return add({Rule::moving_power, logarithm, base, {}, 0, unbounded_degree, exponent});
  }

  SeriesId lower_nonlinear(const Node& node) {
    if (operation(node.op).function) {
      const SeriesId u = series_of(node.a);
      const auto helper = helper_of(node);
      return function_of(node.op, u, helper ? series_of(*helper) : 0);
    }
    switch (node.op) {
      case Op::state:
        return node.index;
      case Op::time:
        return add(Rule::time, 0, 0, 1);
      case Op::multiply: {
        const SeriesId u = series_of(node.a);
        return product(u, series_of(node.b));
      }
      case Op::divide: {
        const SeriesId v = series_of(node.b);
        return add({Rule::quotient, 0, v, take_form(node.a)});
      }
      case Op::gate: {
        const SeriesId u = series_of(node.b);
        return add({Rule::gate, u, 0, {}, node.a, degree(u)});
      }
      case Op::not_below_zero: {
        const SeriesId u = series_of(node.a);
        return add(Rule::not_below_zero, u, 0, degree(u));
      }
      case Op::power:
        return graph_.moves(node.b) ? moving_power(node)
                                    : add({Rule::power, series_of(node.a), 0, {}, node.b});
      default:
        throw std::logic_error("an operation has no recurrence");
    }
  }

  Graph& graph_;
  NodeId zero_;
  NodeId one_;
  Recurrences result_;
  std::map<NodeId, int> uses_;
  std::map<NodeId, LinearForm> forms_;
  std::map<NodeId, SeriesId> stored_;
  std::map<std::pair<Op, SeriesId>, SeriesId> functions_;
};

}  // namespace

std::uint64_t size_class(const Graph& graph, const LinearForm& form) {
  const auto varying = std::ranges::count_if(form.terms, [&](const LinearForm::Term& term) {
    return !graph.constant_value(term.coefficient);
  });
  return std::bit_width(static_cast<std::uint64_t>(varying) / 8);
}

std::vector<SeriesId> Series::operands() const {
  switch (rule) {
    case Rule::state:
    case Rule::time:
    case Rule::linear:
    case Rule::companion:
      return {};
    case Rule::product:
      return {u, v};
    case Rule::quotient:
      return {v};
    case Rule::moving_power:
      return {u, v, exponent};
    case Rule::function:
      return operation(op).function->recurrence.helper != nullptr ? std::vector{u, v}
                                                                  : std::vector{u};
    case Rule::gate:
    case Rule::not_below_zero:
    case Rule::square:
    case Rule::power:
      break;
  }
  return {u};
}

Series::Work Series::work() const {
  switch (rule) {
    case Rule::state:
    case Rule::time:
    case Rule::linear:
      return Work::sum;
    case Rule::gate:
    case Rule::not_below_zero:
      return Work::selection;
    case Rule::product:
    case Rule::square:
      return Work::convolution;
    case Rule::quotient:
    case Rule::moving_power:
    case Rule::power:
    case Rule::function:
    case Rule::companion:
      break;
  }
  return Work::recursion;
}

Function::AtZero Series::at_zero() const {
  if (rule == Rule::function) {
    return operation(op).function->at_zero;
  }
  return rule == Rule::power ? Function::AtZero::root : Function::AtZero::smooth;
}

std::size_t Recurrences::operations(const Graph& graph, int order) const {
  const auto starts_free = [&](const LinearForm& form) {
    return std::ranges::any_of(form.terms, [&](const LinearForm::Term& term) {
      return graph.is(term.coefficient, 1) || graph.is(term.coefficient, -1);
    });
  };
  const auto terms = static_cast<std::size_t>(order);
  std::size_t count = 0;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    count += (rates[i].terms.size() + 2 - (starts_free(rates[i]) ? 1 : 0)) *
             terms;  // with its scaling and its share of Horner's rule
  }
  for (const Series& one : series) {
    count += (one.form.terms.size() - (starts_free(one.form) ? 1 : 0)) * terms;
    const auto bound =
        static_cast<std::size_t>(series[one.rule == Rule::quotient ? one.v : one.u].degree);
    for (std::size_t k = 0; k < terms && one.convolves(); ++k) {
      const std::size_t width = std::min(k, bound) + 1;
      count += one.rule == Rule::square ? width / 2 + 1 : width * (one.rule == Rule::power ? 2 : 1);
    }
  }
  return count;
}

std::set<SeriesId> Recurrences::paired_series() const {
  std::set<SeriesId> paired;
  for (SeriesId id = 0; id < series.size(); ++id) {
    const Series& one = series[id];
    if (one.rule == Series::Rule::product && series[one.u].degree > 2) {
      paired.insert({one.u, one.v});
    } else if (one.rule == Series::Rule::quotient && series[one.v].degree > 2) {
      paired.insert({id, one.v});
    }
  }
  return paired;
}

std::set<SeriesId> Recurrences::followed_series() const {
  std::set<SeriesId> followed;
  for (const LinearForm& form : watched) {
    for (const auto& term : form.terms) {
      if (series[term.series].work() != Series::Work::sum) {
        followed.insert(term.series);
      }
    }
  }
  return followed;
}

std::size_t Recurrences::kept_series() const {
  std::set<SeriesId> kept;
  for (SeriesId id = 0; id < series.size(); ++id) {
    const Series& one = series[id];
    if (one.rule == Rule::state || one.work() == Series::Work::recursion) {
      kept.insert(id);
    }
    if (one.convolves()) {
      kept.insert({one.u, one.v});
    }
  }
  return static_cast<std::size_t>(
      std::ranges::count_if(kept, [&](SeriesId id) { return series[id].degree > 2; }));
}

void take_out_literals(Graph& graph, Recurrences& recurrences) {
  for (std::size_t i = 0; i < recurrences.rates.size(); ++i) {
    LinearForm& rate = recurrences.rates[i];
    const auto size = [&](const LinearForm::Term& term) {
      return graph[term.coefficient].data == Data::none
                 ? std::abs(graph.constant_value(term.coefficient).value_or(0))
                 : 0;
    };
    const auto literal = std::ranges::find_if(
        rate.terms, [&](const auto& term) { return size(term) > 1e-20 && size(term) < 1e20; });
    if (literal != rate.terms.end() && std::ranges::count(rate.terms, 1.0, size) == 0) {
      const NodeId leading = recurrences.leading[i] = literal->coefficient;
      rate.constant = graph.divide(rate.constant, leading);
      for (auto& term : rate.terms) {
        term.coefficient = graph.divide(term.coefficient, leading);
      }
    }
  }
}

Recurrences derive_recurrences(Graph& graph, const NodeIds& rates, const NodeIds& watched,
                               const NodeIds& kept) {
  return Decomposer(graph).run(rates, watched, kept);
}

}  // namespace episweep
