#include "host/model/r0/infection_terms.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <vector>

#include "host/model/binding.hpp"
#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/invasion.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_terms = 1000;
constexpr std::size_t most_combined = 16;

/// Splits a rate into its flows.
class RateSplitter {
 public:
  explicit RateSplitter(Binding& binding) : graph_(binding.graph()) {
    const NodeIds rates = binding.rates();
    has_infected_.resize(graph_.size());
    has_healthy_.resize(graph_.size());
    for (const NodeId id : graph_.needed_by(rates)) {
      const Node node = graph_[id];
      if (node.op == Op::state) {
        const Definition& state = binding.model().at(binding.model().states()[node.index]);
        has_infected_[id] = state.infected;
        has_healthy_[id] = !state.infected && !state.discrete;
      } else if (operand_count(node.op) > 0) {
        const NodeId second = operand_count(node.op) > 1 ? node.b : node.a;
        has_infected_[id] = has_infected_[node.a] || has_infected_[second];
        has_healthy_[id] = has_healthy_[node.a] || has_healthy_[second];
      }
    }
  }

  struct Flow {
    NodeId rate;
    bool by_contact;  // whether it depends on an uninfected state
  };

  /// A factor such as 1 - p stays whole beside an uninfected state, where it is part of the flow.
  std::vector<Flow> of(NodeId id, bool beside_healthy = false) {
    const Node node = graph_[id];
    std::vector<Flow> flows;
    const auto add = [&](const std::vector<Flow>& parts, Op op, NodeId other, bool healthy) {
      for (const Flow& part : parts) {
        flows.push_back({graph_.make(op, part.rate, other), part.by_contact || healthy});
      }
    };
    const bool splits = has_infected_[id] || !beside_healthy;
    if (splits && (node.op == Op::add || node.op == Op::subtract)) {
      flows = of(node.a, beside_healthy);
      add(of(node.b, beside_healthy), Op::multiply, graph_.constant(node.op == Op::add ? 1 : -1),
          false);
    } else if (splits && node.op == Op::negate) {
      add(of(node.a, beside_healthy), Op::negate, 0, false);
    } else if (splits && node.op == Op::divide) {
      add(of(node.a, beside_healthy), Op::divide, node.b, false);
    } else if (splits && node.op == Op::gate) {
      add(of(node.b, beside_healthy), Op::multiply, node.a, false);
    } else if (splits && node.op == Op::multiply) {
      const auto left = of(node.a, beside_healthy || has_healthy_[node.b]);
      const auto right = of(node.b, beside_healthy || has_healthy_[node.a]);
      for (std::size_t i = 0; i < right.size() && left.size() * right.size() <= most_terms; ++i) {
        add(left, Op::multiply, right[i].rate, right[i].by_contact);
      }
    }
    return flows.empty() || flows.size() > most_terms ? std::vector<Flow>{{id, has_healthy_[id]}}
                                                      : flows;
  }

 private:
  Graph& graph_;
  std::vector<bool> has_infected_;
  std::vector<bool> has_healthy_;
};

/// Whether some of the terms add up to the total. With too many to try, they are taken to.
bool is_part_of(double total, const Vector& terms) {
  const double noise = 1e-9 * terms.cwiseAbs().sum() + 1e-20;
  std::vector<double> sums{0};
  for (const double term : terms) {
    if (std::abs(term) > noise && sums.size() >> most_combined != 0) {
      return true;
    }
    for (std::size_t i = std::abs(term) > noise ? sums.size() : 0; i-- > 0;) {
      sums.push_back(sums[i] + term);
    }
  }
  return std::ranges::any_of(sums,
                             [&](double sum) { return !(std::abs(sum - total) > 20 * noise); });
}

/// The slopes of the flows that look like new infections: those that bring cases by contact, or
/// else the only one that brings any. NaN if that cannot be told.
Vector own_infections(const std::vector<RateSplitter::Flow>& flows, const Matrix& slopes) {
  Places bringing;
  Places by_contact;
  for (Place k = 0; k < slopes.rows(); ++k) {
    if (slopes.row(k).maxCoeff() > 1e-20) {
      bringing.push_back(k);
      if (flows[static_cast<std::size_t>(k)].by_contact) {
        by_contact.push_back(k);
      }
    }
  }
  if (by_contact.empty() && bringing.size() != 1) {
    return Vector::Constant(slopes.cols(), std::nan(""));
  }
  return slopes(by_contact.empty() ? bringing : by_contact, everything).colwise().sum().transpose();
}

/// The flows of one infected state's equation, and their slopes by each infected state.
struct InfectedEquation {
  std::vector<RateSplitter::Flow> flows;
  Matrix slopes;

  /// What contact takes out of the state, and so may only be moving to another infected one.
  [[nodiscard]] Vector lost_by_contact() const {
    Vector lost = Vector::Zero(slopes.cols());
    for (Place k = 0; k < slopes.rows(); ++k) {
      if (flows[static_cast<std::size_t>(k)].by_contact) {
        lost -= slopes.row(k).cwiseMin(0).transpose();
      }
    }
    return lost;
  }

  /// Whether all that it gains from state `by` comes without contact, and some of that is a flow
  /// that leaves `source`, the equation of that state.
  [[nodiscard]] bool progresses_from(Place by, const InfectedEquation& source) const {
    bool leaves = false;
    for (Place k = 0; k < slopes.rows(); ++k) {
      const double gain = slopes(k, by);
      if (gain > 0 && flows[static_cast<std::size_t>(k)].by_contact) {
        return false;
      }
      leaves = leaves || ((source.slopes.col(by).array() + gain).abs() < 1e-9 * gain).any();
    }
    return leaves;
  }
};

/// What makes R0 meaningless whether or not the lines match the equations.
std::optional<std::string> warning_of_signs(Binding& numbers, const Vector& x, const Matrix& stated,
                                            Matrix whole) {
  whole.diagonal().setZero();
  const Model& model = numbers.model();
  const Places infected = infected_states(model);
  std::vector<double> states(x.begin(), x.end());
  for (const Place i : infected) {
    states[static_cast<std::size_t>(i)] = 1e-100;
  }
  const std::vector<double> rates =
      Evaluator(numbers.graph(), numbers.at_start(numbers.rates()))({}, states);
  for (std::size_t i = 0; i < infected.size(); ++i) {
    const auto state = static_cast<std::size_t>(infected[i]);
    if (stated.row(static_cast<Place>(i)).minCoeff() < -1e-13 * std::max(stated.maxCoeff(), 1.0)) {
      return fmt::format(
          "the new infections of {} are below zero, so there is no R0; look for a negative rate, "
          "or for shares that add up to more than 1",
          model.states()[state]);
    }
    if (Place from = 0; whole.row(static_cast<Place>(i)).minCoeff(&from) <
                        -1e-13 * std::max(whole.maxCoeff(), 1.0)) {
      return fmt::format(
          "the flow from {} into {} is below zero, which makes R0 meaningless; look for a negative "
          "rate, "
          "or for a share above 1",
          model.states()[static_cast<std::size_t>(infected.begin()[from])], model.states()[state]);
    }
    if (std::abs(rates[state]) > 1e-20) {
      return fmt::format(
          "{}' is {:.4g} however few are infected, so R0, which leaves that flow out, does not say "
          "whether they can invade",
          model.states()[state], rates[state]);
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> warning_of_infections(const Model& model, const Assignments& values,
                                                 double start) {
  const std::vector<double> found = disease_free_values(model, values, start);
  const Vector x = as_vector(found);
  // The parameters stay names, since numbers would fold (beta - gamma)*I into one term.
  Graph graph;
  Binding numbers(model, graph, start);
  numbers.fix(values);
  Binding binding(model, graph, start);
  std::vector<double> inputs;
  for (const auto& [name, value] : numbers.fixed_values()) {
    binding.set(name, graph.leaf(Op::input, inputs.size()));
    inputs.push_back(value);
  }
  const Places infected = infected_states(model);
  const NodeIds rates = binding.rates();
  const Matrix whole = InfectionSlopes(binding, rates, inputs).at(x);
  const Matrix stated = InfectionSlopes(binding, stated_infections(binding), inputs).at(x);
  if (auto warning = warning_of_signs(numbers, x, stated, whole(infected, everything))) {
    return warning;
  }
  // What the uninfected lose to each infected state, beyond what the lines account for.
  Matrix losses = (-whole).cwiseMax(0);
  losses(infected, everything).setZero();
  const Vector unexplained =
      (losses.colwise().sum() - (1 + 1e-6) * stated.colwise().sum()).transpose();

  RateSplitter splitter(binding);
  std::vector<InfectedEquation> equations;
  Vector moved = Vector::Zero(stated.cols());
  for (const Place state : infected) {
    const std::vector<RateSplitter::Flow> flows =
        splitter.of(rates[static_cast<std::size_t>(state)]);
    NodeIds terms;
    std::ranges::transform(flows, std::back_inserter(terms), &RateSplitter::Flow::rate);
    equations.push_back({flows, InfectionSlopes(binding, terms, inputs).at(x)});
    moved += equations.back().lost_by_contact();
  }
  const auto name_of = [&](Place i) {
    return model.states()[static_cast<std::size_t>(infected[static_cast<std::size_t>(i)])];
  };
  Matrix own = stated;
  std::string fault;
  for (Place i = 0; i < stated.rows(); ++i) {
    const InfectedEquation& equation = equations[static_cast<std::size_t>(i)];
    const Vector likely = own_infections(equation.flows, equation.slopes);
    const bool by_contact = std::ranges::any_of(equation.flows, &RateSplitter::Flow::by_contact);
    for (Place j = 0; j < stated.cols() && model.at(name_of(i)).infections; ++j) {
      const double left_out = likely[j] - (1 + 1e-6) * stated(i, j);
      std::string problem;
      if (!is_part_of(stated(i, j), equation.slopes.col(j))) {
        problem = "is not a term of " + name_of(i) + "'";
        own.row(i) = likely.transpose();
      } else if (left_out > 1e-20 &&
                 (unexplained[j] > 1e-20 || (by_contact && left_out > moved[j]))) {
        problem = "leaves out new infections that are a term of " + name_of(i) + "'";
        own.row(i) = likely.transpose();
      } else if (j != i && stated(i, j) > 0 &&
                 equation.progresses_from(j, equations[static_cast<std::size_t>(j)])) {
        problem = "counts those who come from " + name_of(j) + ", and are infected already";
        own(i, j) = 0;
      }
      if (fault.empty() && !problem.empty()) {
        fault = fmt::format("the `infections` line of {} {}", name_of(i), problem);
      }
    }
  }
  if (fault.empty()) {
    return std::nullopt;
  }
  const auto r0 = reproduction_number(own, whole(infected, everything));
  return fault + ". R0 follows the line all the same" +
         (r0 ? fmt::format("; the equation's own terms give {:.7g}", *r0) : "");
}

}  // namespace episweep
