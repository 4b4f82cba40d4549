// Makes equations smooth between stops, by holding each switch at one value until the next stop.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/model/algebra/linear_terms.hpp"
#include "host/model/model.hpp"
#include "host/problem/ladders.hpp"

namespace episweep {

/// A held value is one more input of the row, so what depends on it alone is a row constant.
struct Switch {
  enum class Kind : std::uint8_t { sign, floor, table, ladder, path };

  Kind kind = Kind::sign;
  std::size_t slot = 0;  // the first of its own among the inputs
  NodeId argument = 0;
  NodeId size = 0;  // of the terms that make up the argument, which sets its rounding error
  /// If the argument is slope*(t - start) + offset, its times are known in advance.
  std::optional<NodeId> slope;
  NodeId offset = 0;
  std::size_t table = 0;  // among the model's tables, the system's ladders or the problem's paths

  /// A table holds its piece's time, value and slope, and a path also the piece's place. A ladder
  /// holds its rung, the heights below and above that, and its level.
  [[nodiscard]] std::size_t slots() const {
    return kind == Kind::table ? 3 : (kind == Kind::ladder || kind == Kind::path ? 4 : 1);
  }
};

/// An edge at which one state meets a threshold. The state is set to that, to leave no rounding.
struct Landing {
  std::size_t state;
  NodeId threshold;
};

/// When `gap` rises above zero, an input takes a new value.
struct Edge {
  NodeId gap;
  std::size_t slot;
  NodeId next;
  /// Of edges that are met together the lowest turn first. It is 0 if the switch has its new value
  /// where the gap is exactly zero, and else 1 more than the depth of switches in its argument.
  NodeId rank;
  std::optional<Landing> landing;
};

class Switching {
 public:
  Switching() = default;
  /// The states of a random row stand still between its jumps, so only time can turn its switches
  /// then.
  Switching(std::size_t inputs, double start, bool is_random = false)
      : slots_(inputs), start_(start), is_random_(is_random) {}

  /// Rebuilds the nodes with every switch and table held. A random row needs only those held that
  /// have the time in them, unless the nodes must be `free_of_states`.
  NodeIds hold(Graph& graph, const Model& model, const NodeIds& roots, bool free_of_states = false);
  /// The same for what is evaluated at single moments, once the rest is held. That needs no stops
  /// of its own, so a comparison is held only if its two sides already have a switch.
  NodeIds share(Graph& graph, const Model& model, const NodeIds& roots);

  /// Gives the next path a switch, before anything else is held. `number` is that of the row's path
  /// among all of the `Paths`.
  void hold_path(Graph& graph, const Model& model, NodeId number, bool is_linear);

  /// Gives ladder number `place` a switch, and returns its level.
  NodeId hold_ladder(Graph& graph, const Model& model, const Ladder& ladder, std::size_t place);

  /// Each depends only on those before it.
  [[nodiscard]] const std::vector<Switch>& switches() const { return switches_; }
  [[nodiscard]] const std::vector<Edge>& edges() const { return edges_; }
  /// The inputs and the held values together.
  [[nodiscard]] std::size_t slots() const { return slots_; }

 private:
  NodeIds hold_tables(Graph& graph, const Model& model, const NodeIds& roots);
  NodeId held_table(Graph& graph, const Model& model, NodeId leaf);
  NodeId first_spelling(Graph& graph, NodeId id) const;
  NodeId held_switch(Graph& graph, const Model& model, NodeId id);
  NodeId at_start(Graph& graph, NodeId id) const;
  void add_edges(Graph& graph, const Model& model, const Switch& added);

  std::size_t slots_ = 0;
  double start_ = 0;
  bool is_random_ = false;
  std::map<NodeId, NodeId> held_;
  std::map<NodeId, LinearTerms> gaps_;  // of the comparisons that are held
  std::map<std::size_t, int> ranks_;    // of the slots that edges set
  std::vector<Switch> switches_;
  std::vector<Edge> edges_;
};

}  // namespace episweep
