#include "host/codegen/teams.hpp"

#include <algorithm>
#include <optional>

#include "host/support/errors.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

/// A team gives each state that is in no array a pack to itself.
std::size_t packs_of_states(const LoweredProblem& lowered, std::size_t team) {
  std::size_t packs = lowered.system.own_states;
  for (const Items& array : lowered.arrays) {
    packs -= array.size() > 2 ? array.size() - (array.size() + team - 1) / team : 0;
  }
  return packs;
}

/// The share of its lanes that would do work of their own.
double use_of_team(const LoweredProblem& lowered, std::size_t team) {
  return static_cast<double>(lowered.system.own_states) /
         static_cast<double>(team * packs_of_states(lowered, team));
}

/// Whether to have teams, where that is not left to the costs. NSFD takes the states one after
/// another, and a random row its flows, so they have no work for a team. Tangents bring rows enough
/// of their own.
std::optional<bool> given_layout(const LoweredProblem& lowered) {
  const auto layout = environment("EPISWEEP_LAYOUT");
  if (layout && *layout != "rows" && *layout != "groups") {
    throw InputError("EPISWEEP_LAYOUT is '" + *layout + "'; set it to rows or groups, or unset it");
  }
  if (!lowered.looped || lowered.arrays.empty() || lowered.problem.solver.is_random() ||
      lowered.system.tangents || lowered.problem.solver.method->has(Method::Need::gain_and_loss)) {
    return false;
  }
  return layout ? std::optional(*layout == "groups") : std::nullopt;
}

/// A team takes a sparse matrix in pieces, most of whose lanes have no entry.
bool has_sparse_matrix(const LoweredProblem& lowered) {
  const Graph& graph = lowered.system.graph;
  const auto is_number = [&](NodeId id) { return graph[id].op == Op::constant; };
  const auto entries = static_cast<std::size_t>(std::ranges::count_if(
      graph.needed_by(lowered.system.rates),
      [&](NodeId id) { return is_number(id) && graph[id].data == Data::matrix; }));
  return entries > 0 && entries < 4 * lowered.system.own_states;
}

}  // namespace

std::size_t packs_of_series(const LoweredProblem& lowered, std::size_t team) {
  const System& system = lowered.system;
  return std::max(lowered.recurrences.series.size(), system.rates.size()) *
         packs_of_states(lowered, team) / std::max<std::size_t>(1, system.own_states);
}

/// Rows in the lanes share the cost of choosing a step, and need no sums across a vector. So a team
/// is the faster only once their series outgrow a core's second cache, and if it has few watches.
std::size_t team_on_cpu(const LoweredProblem& lowered, std::size_t vector_bytes) {
  constexpr std::size_t most_cached_series = 400;
  const std::size_t lanes = vector_bytes / bytes_of(lowered.problem.solver.precision);
  const auto pays = [&] {
    return lowered.recurrences.series.size() > most_cached_series &&
           use_of_team(lowered, lanes) >= 0.9 && lowered.has_few_watches() &&
           !has_sparse_matrix(lowered);
  };
  const std::optional<bool> given = given_layout(lowered);
  return (given ? *given : pays()) ? lanes : 1;
}

/// A thread by itself would keep a large model in local memory. A larger team leaves each thread
/// less to hold, so it may waste a few more of them.
std::size_t team_on_gpu(const LoweredProblem& lowered) {
  constexpr std::size_t least_team = 4;
  const std::optional<bool> given = given_layout(lowered);
  if (given == false) {
    return 1;
  }
  for (const double least_use : {0.75, 0.55}) {
    for (std::size_t team = 32; team >= least_team; team /= 2) {
      if (use_of_team(lowered, team) >= least_use) {
        return team;
      }
    }
  }
  return given ? least_team : 1;
}

}  // namespace episweep
