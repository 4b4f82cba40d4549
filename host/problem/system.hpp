// A problem's equations and outputs as one graph, with everything that is fixed folded in.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/model/algebra/nsfd_split.hpp"
#include "host/model/r0/next_generation.hpp"
#include "host/problem/jumps.hpp"
#include "host/problem/moved_together.hpp"
#include "host/problem/problem.hpp"
#include "host/problem/resting.hpp"
#include "host/problem/switching.hpp"
#include "host/problem/tangents.hpp"
#include "host/problem/triggers.hpp"
#include "kernels/outputs/watch_kind.hpp"

namespace episweep {

/// An expression whose polynomial is searched on every step.
struct Watch {
  kernel::WatchKind kind;
  NodeId node;

  bool operator==(const Watch&) const = default;
};

/// at(value, time)
struct Probe {
  NodeId value;
  NodeId clock;  // the time less the start

  bool operator==(const Probe&) const = default;
};

struct System {
  Graph graph;

  // The inputs are the problem's own, then r0(T) for each of these periods, and then each of these
  // expressions at the baseline. The engine works those out.
  std::size_t inputs = 0;
  std::vector<Syntax> periods;
  std::vector<Syntax> at_baseline;

  // The states are the model's own, then the outputs' integrals and any tangents, then the
  // incidences.
  std::size_t own_states = 0;
  std::vector<std::optional<std::size_t>> incidences;  // each with its stream's `restarts`
  NodeIds initial_values;
  NodeIds rates;
  std::vector<bool> nonnegative;  // of each state

  std::vector<Jump> jumps;  // under a random method, where the model's own rates are 0
  NodeId stream = 0;        // and the input that its random numbers follow from
  std::vector<GainAndLoss> nsfd;
  NodeId nsfd_rate = 0;

  std::vector<Watch> watches;            // the switches' edges come last
  NodeIds watch_sizes;                   // for their rounding
  NodeIds watch_scales;                  // for their tolerance
  std::vector<std::size_t> timed_peaks;  // the watches whose peak's time is asked for
  Switching switching;
  std::vector<Trigger> triggers;
  std::vector<MovedTogether> rounded;  // after each of them, in a random row
  std::vector<Ladder> ladders;
  std::vector<Probe> probes;
  NodeIds outputs;  // of the final states, the inputs and the reductions
  NodeIds saved;
  std::optional<NextGeneration> next_generation;  // if an output asks for r0()
  Resting resting;
  NodeIds discount_rates;
  std::optional<Tangents> tangents;

  [[nodiscard]] NodeIds watched_nodes() const;
  [[nodiscard]] bool has_stops() const {
    return !switching.switches().empty() || !triggers.empty();
  }

  /// Whether an output may be NaN because no equilibrium was found, here or at the baseline.
  [[nodiscard]] bool may_be_withheld(std::size_t output) const;

  /// False if R0 is all that is asked for, with parameters, so that nothing need be solved.
  [[nodiscard]] bool needs_solving() const;
  [[nodiscard]] NodeIds jump_rates() const;

  /// Whether a random row's jumps can turn a switch.
  [[nodiscard]] bool switches_on_counts() const;

  /// Whether t itself appears in what the steps must resolve.
  [[nodiscard]] bool depends_on_time() const;
};

System build_system(const Problem& problem);

/// The problem whose last outputs are those that a system needs of the baseline. Its rows take the
/// same steps as the problem's own, so the two agree to the bit.
Problem baseline_problem(Problem problem, const System& system);

/// Gives a binding the problem's fixed values, its changes, and its inputs as those of the graph.
void bind_inputs(const Problem& problem, Binding& binding);

}  // namespace episweep
