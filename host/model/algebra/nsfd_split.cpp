#include "host/model/algebra/nsfd_split.hpp"

#include <cmath>
#include <map>
#include <optional>
#include <span>
#include <string>

namespace episweep {
namespace {

/// Takes one factor of a state out of a term: through products, whole powers, numerators and named
/// expressions, but never from inside a sum.
class FactorRemover {
 public:
  FactorRemover(Binding& binding, const std::string& state)
      : binding_(binding), graph_(binding.graph()), state_(state) {}

  std::optional<NodeId> remove(const Syntax& term) {
    switch (term.kind) {
      case Syntax::Kind::name:
        return from_name(term.text);
      case Syntax::Kind::sum:
        return term.operands.size() == 1 ? from_bracket(term.operands[0]) : std::nullopt;
      case Syntax::Kind::product:
        return from_product(term);
      case Syntax::Kind::power:
        return from_power(term.operands[0], term.operands[1]);
      default:
        return std::nullopt;
    }
  }

 private:
  NodeId lower(const Syntax& syntax) { return binding_.lower(syntax, Scope::dynamics); }

  std::optional<NodeId> from_name(const std::string& name) {
    if (name == state_) {
      return graph_.constant(1);
    }
    const Definition* definition = binding_.model().find(name);
    if (definition == nullptr || definition->kind != Definition::Kind::expression) {
      return std::nullopt;
    }
    if (!named_.contains(name)) {
      if (++depth_ > limits::definition_depth) {
        definition->span.fail("named expressions are chained too deeply for nsfd",
                              "write the chain as one product");
      }
      named_[name] = remove(definition->value);
      --depth_;
    }
    return named_[name];
  }

  std::optional<NodeId> from_bracket(const Syntax& inner) {
    const auto rest = remove(inner);
    return rest && inner.inverted ? graph_.negate(*rest) : rest;
  }

  std::optional<NodeId> from_product(const Syntax& product) {
    bool removed = false;
    NodeId result = graph_.constant(1);
    for (const Syntax& factor : product.operands) {
      const auto rest = removed || factor.inverted ? std::nullopt : remove(factor);
      removed = removed || rest.has_value();
      result = graph_.make(factor.inverted ? Op::divide : Op::multiply, result,
                           rest ? *rest : lower(factor));
    }
    return removed ? std::optional(result) : std::nullopt;
  }

  std::optional<NodeId> from_power(const Syntax& base, const Syntax& exponent) {
    const auto power = graph_.constant_value(lower(exponent));
    if (!power || *power < 1 || *power != std::floor(*power)) {
      return std::nullopt;
    }
    const auto rest = remove(base);
    if (!rest) {
      return std::nullopt;
    }
    return graph_.multiply(*rest, graph_.make(Op::power, lower(base), graph_.constant(*power - 1)));
  }

  Binding& binding_;
  Graph& graph_;
  const std::string& state_;
  std::map<std::string, std::optional<NodeId>> named_;
  int depth_ = 0;
};

}  // namespace

GainAndLoss split_for_nsfd(Binding& binding, const std::string& state) {
  Graph& graph = binding.graph();
  const Syntax& rate = binding.model().at(state).value;
  const auto terms =
      rate.kind == Syntax::Kind::sum ? std::span(rate.operands) : std::span(&rate, 1);
  FactorRemover remover(binding, state);
  GainAndLoss split{graph.constant(0), graph.constant(0)};
  for (const Syntax& term : terms) {
    if (const auto loss = term.inverted ? remover.remove(term) : std::nullopt) {
      split.loss = graph.add(split.loss, *loss);
    } else {
      split.gain = graph.make(term.inverted ? Op::subtract : Op::add, split.gain,
                              binding.lower(term, Scope::dynamics));
    }
  }
  return split;
}

}  // namespace episweep
