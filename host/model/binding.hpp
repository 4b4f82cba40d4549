// Turns a model's expressions into graph nodes, under the values that a sweep gives.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/model/model.hpp"

namespace episweep {

/// What an expression may depend on.
enum class Scope : std::uint8_t {
  dynamics,  // anything
  start,     // parameters and initial values
  output,    // those, and reductions
};

class Binding {
 public:
  /// Gives the node for a call such as peak(I), or nothing if the call is no reduction.
  using Reducer = std::function<std::optional<NodeId>(const Syntax& call, Scope scope)>;

  /// Gives the node for a name such as an output's, or nothing to leave the name to the model. It
  /// is not asked about the names in the model's own definitions.
  using Namer = std::function<std::optional<NodeId>(const Syntax& name, Scope scope)>;

  /// Without a `start`, as when a model is only checked, any time stands in for it.
  Binding(const Model& model, Graph& graph, std::optional<double> start = {});

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Graph& graph() const { return graph_; }
  [[nodiscard]] std::optional<double> start() const { return start_; }

  /// Replaces a parameter's default or an initial value. An `optional` node leaves the default in
  /// force where it is NaN. All calls come before the first lowering. A parameter's node may change
  /// with time. Those whose defaults follow from it then do too, and initial values take it at the
  /// start.
  void set(const std::string& name, NodeId node, bool optional = false);

  /// In the rows where `condition` holds, it has this value in place of any other.
  void set_where(const std::string& name, NodeId condition, NodeId node);

  /// Makes a parameter a function of time, and so too those whose defaults follow from it. Its node
  /// is that of a table, numbered after the model's own.
  void set_path(const std::string& name, std::size_t place);

  /// Multiplies a parameter's value, whether that is set or not.
  void scale(const std::string& name, NodeId factor);

  /// The same as `set`, with numbers.
  void fix(const Assignments& values);

  /// The parameters and initial values that are plain numbers under this binding.
  Assignments fixed_values();

  void set_reducer(Reducer reducer) { reducer_ = std::move(reducer); }
  void set_namer(Namer namer) { namer_ = std::move(namer); }

  NodeId lower(const Syntax& syntax, Scope scope);

  /// The node of a parameter, named expression, state or initial value.
  NodeId value_of(const std::string& name);
  NodeId rate_of(const std::string& state);

  NodeIds rates();
  NodeIds initial_values();
  /// The nodes with the time and the tables as they are at the start.
  NodeIds at_start(const NodeIds& roots);

 private:
  NodeId lower_name(const Syntax& syntax, Scope scope);
  NodeId lower_call(const Syntax& call, Scope scope);
  NodeId lower_logic(const Syntax& syntax, Scope scope);
  NodeId lower_chain(const Syntax& syntax, Scope scope);
  NodeId resolve(const Definition& definition, const Span& use);

  const Model& model_;
  Graph& graph_;
  std::optional<double> start_;
  Reducer reducer_;
  Namer namer_;
  std::map<std::string, NodeId> values_;
  std::map<std::string, NodeId> optional_values_;
  std::map<std::string, NodeId> factors_;
  std::map<std::string, std::vector<std::pair<NodeId, NodeId>>> conditional_values_;
  Names paths_;
  bool has_moving_parameters_ = false;
  Names in_progress_;
  int depth_ = 0;
};

/// Fails on unknown names, circles and the like, in used and unused definitions alike.
void check_definitions(const Model& model);

/// The parameters and initial values that some exponent depends on.
std::set<std::string> names_in_exponents(const Model& model);

}  // namespace episweep
