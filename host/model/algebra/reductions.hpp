// The reductions that turn a solution into an output, and all that the host knows of each.
// docs/extending.md shows how to add one.
#pragma once

#include <cstddef>
#include <string_view>

#include "host/model/algebra/graph.hpp"
#include "host/model/reading/syntax.hpp"
#include "host/support/text.hpp"
#include "kernels/outputs/watch_kind.hpp"

namespace episweep {

/// What kernels can gather while they solve a row. Reductions are made of these, and a sweep's
/// system provides them.
class Gatherer {
 public:
  Gatherer() = default;
  Gatherer(const Gatherer&) = delete;
  Gatherer& operator=(const Gatherer&) = delete;
  virtual ~Gatherer() = default;

  virtual Graph& graph() = 0;

  /// An argument as a function of time. In an output, such a node has its value at the end.
  virtual NodeId moving(const Syntax& argument) = 0;

  /// The same for what is to be integrated. In a random row, a named flow there stands for its
  /// events.
  virtual NodeId accruing(const Syntax& argument) = 0;

  /// What a value at each time is worth at the time `from`, or else at the start.
  virtual NodeId discount(const Syntax& rate, const Syntax* from) = 0;

  virtual NodeId at_baseline(const Syntax& call) = 0;
  virtual NodeId at_equilibrium(const Syntax& call) = 0;
  virtual NodeId integral(NodeId rate) = 0;
  virtual NodeId value_at(NodeId value, const Syntax& time) = 0;
  virtual NodeId reproduction_number(const Span& use) = 0;
  virtual NodeId periodic_reproduction_number(const Syntax& period) = 0;

  struct Window {
    NodeId is_open;   // at each time
    NodeId is_sound;  // in each row: whether its ends are in order, and lie within the span
  };
  virtual Window window(const Syntax& from, const Syntax& to) = 0;

  /// The two results of following a value over every step: what was gathered, and when.
  virtual NodeId watched_value(kernel::WatchKind kind, NodeId value) = 0;
  virtual NodeId watched_time(kernel::WatchKind kind, NodeId value) = 0;

  /// When `left sign right` first holds, on the same side of it as the model's own switches.
  virtual NodeId first_time(NodeId left, std::string_view sign, NodeId right) = 0;
};

struct Reduction {
  std::string_view name;
  std::size_t arguments;
  std::string_view form;  // of the arguments, for a message
  NodeId (*build)(Gatherer& gather, const Syntax& call);
  std::size_t optional_arguments = 0;  // all or none of these follow the others
  std::string_view optional_form;
};

/// Null if there is none of that name.
const Reduction* find_reduction(std::string_view name);

Names reduction_names();

}  // namespace episweep
