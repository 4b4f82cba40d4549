#include "host/problem/moved_together.hpp"

#include <Eigen/Dense>
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <ranges>

#include "host/model/algebra/evaluator.hpp"
#include "host/support/random.hpp"

namespace episweep {
namespace {

/// Past this many that are no pairs, they are all taken to belong together.
constexpr Eigen::Index most_told_apart = 200;

/// What the event adds to each of its states, as [trial][state], over the size of the states.
Eigen::MatrixXd changes_of(Graph& graph, const Problem& problem, const Trigger& event) {
  const Evaluator values(graph, graph.substitute(event.values, [&](NodeId id) {
    return graph[id].op == Op::data ? graph.leaf(Op::input, problem.inputs.size()) : id;
  }));
  const auto count = std::ssize(event.states);
  Eigen::MatrixXd changes(2 * std::min(count, most_told_apart) + 16, count);
  std::vector<double> inputs(problem.inputs.size() + 1);
  std::vector<double> states(problem.model->states().size());
  Random random(1);
  for (auto trial : changes.rowwise()) {
    const double size = std::pow(1e5, random.uniform());
    std::ranges::generate(inputs, [&] { return random.uniform(); });
    std::ranges::generate(states, [&] { return size * (0.5 + random.uniform()); });
    const auto after = values(inputs, states, problem.start + problem.span() * random.uniform());
    for (std::size_t i = 0; i < after.size(); ++i) {
      trial[static_cast<Eigen::Index>(i)] = (after[i] - states[event.states[i]]) / size;
    }
    trial *= 1 / std::max(1.0, trial.cwiseAbs().maxCoeff());
    trial = trial.allFinite() ? Eigen::RowVectorXd(trial) : Eigen::RowVectorXd::Zero(count);
  }
  return changes;
}

using Columns = std::vector<Eigen::Index>;

bool cancels(const Eigen::MatrixXd& changes, const Columns& columns) {
  return changes(Eigen::indexing::all, columns).rowwise().sum().isZero(1e-11);
}

/// Takes the pairs that cancel out of `rest`.
std::vector<Columns> take_pairs(const Eigen::MatrixXd& changes, Columns& rest) {
  std::vector<Columns> pairs;
  Columns single;
  for (const Eigen::Index j : rest) {
    const auto partner = std::ranges::find_if(single, [&](Eigen::Index i) {
      return (changes.col(i) + changes.col(j)).isZero(1e-11) && !changes.col(j).isZero(1e-11);
    });
    if (partner == single.end()) {
      single.push_back(j);
    } else {
      pairs.push_back({*partner, j});
      single.erase(partner);
    }
  }
  rest = single;
  return pairs;
}

/// Columns belong together if some linear relation needs both.
std::vector<Columns> related(const Eigen::MatrixXd& changes, const Columns& columns) {
  if (columns.empty() || std::ssize(columns) > most_told_apart) {
    return {columns};
  }
  Eigen::FullPivLU<Eigen::MatrixXd> factors(changes(Eigen::indexing::all, columns));
  const Eigen::MatrixXd relations = factors.setThreshold(1e-10).kernel();
  Columns labels = columns;
  for (const auto relation : relations.colwise()) {
    Eigen::Index first = 0;
    relation.cwiseAbs().maxCoeff(&first);
    const Eigen::Index label = labels[static_cast<std::size_t>(first)];
    for (std::size_t i = 0; i < labels.size(); ++i) {
      if (std::abs(relation[static_cast<Eigen::Index>(i)]) > 1e-7) {
        std::ranges::replace(labels, Eigen::Index{labels[i]}, label);
      }
    }
  }
  std::map<Eigen::Index, Columns> found;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    // No trial may have met the condition under which some change.
    found[changes.col(columns[i]).isZero(1e-11) ? -1 : labels[i]].push_back(columns[i]);
  }
  std::vector<Columns> lists;
  std::ranges::copy(std::views::values(found), std::back_inserter(lists));
  return lists;
}

}  // namespace

MovedTogether moved_together(Graph& graph, const Problem& problem, const Trigger& event) {
  const Eigen::MatrixXd changes = changes_of(graph, problem, event);
  const auto state_of = [&](Eigen::Index j) { return event.states[static_cast<std::size_t>(j)]; };
  const auto is_count = [&](Eigen::Index j) {
    return problem.model->at(problem.model->states()[state_of(j)]).has_flows;
  };
  Columns rest(event.states.size());
  std::iota(rest.begin(), rest.end(), 0);
  std::ranges::sort(rest, {}, [&](Eigen::Index j) { return std::pair(!is_count(j), j); });
  std::vector<Columns> lists = take_pairs(changes, rest);
  std::ranges::copy(related(changes, rest), std::back_inserter(lists));

  MovedTogether together;
  for (Columns& list : lists) {
    const auto counts = static_cast<std::size_t>(std::ranges::count_if(list, is_count));
    Columns kept(list.begin(), list.begin() + static_cast<std::ptrdiff_t>(counts));
    while (!cancels(changes, kept) && kept.size() < list.size()) {
      kept.push_back(list[kept.size()]);
    }
    kept.resize(cancels(changes, kept) ? kept.size() : counts);
    if (counts > 0) {
      std::ranges::transform(kept, std::back_inserter(together.emplace_back()), state_of);
    }
  }
  return together;
}

}  // namespace episweep
