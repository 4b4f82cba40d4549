#include "host/model/binding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <numbers>
#include <span>
#include <string>

#include "host/model/algebra/functions.hpp"
#include "host/model/misused_names.hpp"

namespace episweep {
namespace {

using Kind = Definition::Kind;

bool is_function(const std::string& name) { return std::ranges::count(function_names(), name) > 0; }

bool is_at_zero(const Syntax& call) {
  return call.operands.size() == 1 && call.operands[0].kind == Syntax::Kind::number &&
         call.operands[0].number == 0;
}

double time_of_date(const Syntax& quoted, const Calendar& calendar) {
  const auto date =
      iso_date({quoted.span.source, quoted.span.offset + quoted.span.text().find(quoted.text),
                quoted.text.size()});
  if (!date) {
    quoted.span.fail("this is not a date",
                     R"(write year, month and day, as in date("2020-03-23"))");
  }
  return calendar.time_of(*date, quoted.span);
}

/// 2020-03-23 would be taken for the number 1994. Without a start date, that may be what is meant.
void reject_bare_dates(const Syntax& sum) {
  for (std::size_t i = 0; i + 2 < sum.operands.size(); ++i) {
    const Span three = sum.operands[i].span.through(sum.operands[i + 2].span);
    if (sum.operands[i].kind == Syntax::Kind::number && three.length == 10 && iso_date(three)) {
      three.fail("this date would be read as two subtractions",
                 fmt::format("write date(\"{}\")", three.text()));
    }
  }
}

NodeId or_default(Graph& graph, NodeId given, NodeId usual) {
  return graph.moves(usual) ? chosen(graph, is_number(graph, given), given, usual)
                            : graph.make(Op::or_default, given, usual);
}

/// Adds the definitions that `syntax` names; with `only_exponents`, just those in exponents.
void collect_names(const Syntax& syntax, bool only_exponents, Names& names) {
  if (!only_exponents && (syntax.kind == Syntax::Kind::name || is_at_zero(syntax))) {
    names.insert(names.end(),
                 {syntax.text, syntax.kind == Syntax::Kind::name ? "" : initial_name(syntax.text)});
  }
  for (const Syntax& operand : syntax.operands) {
    const bool exponent = syntax.kind == Syntax::Kind::power && &operand == &syntax.operands[1];
    collect_names(operand, only_exponents && !exponent, names);
  }
}

}  // namespace

Binding::Binding(const Model& model, Graph& graph, std::optional<double> start)
    : model_(model), graph_(graph), start_(start) {
  for (std::size_t i = 0; i < model.tables().size(); ++i) {
    values_[model.tables()[i].name] = graph.leaf(Op::data, i);
  }
  for (std::size_t i = 0; i < model.states().size(); ++i) {
    values_[model.states()[i]] = graph.leaf(Op::state, i);
  }
}

void Binding::set(const std::string& name, NodeId node, bool optional) {
  has_moving_parameters_ = has_moving_parameters_ || graph_.moves(node);
  if (!optional) {
    values_[name] = node;
  } else if (values_.contains(name)) {
    values_[name] = or_default(graph_, node, values_[name]);
  } else {
    optional_values_[name] = node;
  }
}

void Binding::set_where(const std::string& name, NodeId condition, NodeId node) {
  has_moving_parameters_ = has_moving_parameters_ || graph_.moves(condition) || graph_.moves(node);
  if (const auto known = values_.find(name); known != values_.end()) {
    known->second = chosen(graph_, condition, node, known->second);
  } else {
    conditional_values_[name].emplace_back(condition, node);
  }
}

NodeId Binding::lower(const Syntax& syntax, Scope scope) {
  if (++depth_ > limits::definition_depth) {
    syntax.span.fail(
        fmt::format("definitions and brackets nest more than {} deep", limits::definition_depth),
        "write a long chain as one sum or product");
  }
  NodeId node = 0;
  switch (syntax.kind) {
    case Syntax::Kind::number:
      node = graph_.constant(syntax.number);
      break;
    case Syntax::Kind::name:
      node = lower_name(syntax, scope);
      break;
    case Syntax::Kind::call:
      node = lower_call(syntax, scope);
      break;
    case Syntax::Kind::comparison:
      node = lower(syntax.operands[0], scope);
      node = compared(graph_, syntax.text, node, lower(syntax.operands[1], scope));
      break;
    case Syntax::Kind::logic:
      node = lower_logic(syntax, scope);
      break;
    case Syntax::Kind::list:
      syntax.span.fail("a list gives one value for each label of an index",
                       "group with round brackets, or write `param N[a] = [1, 2]`");
    case Syntax::Kind::text:
      syntax.span.fail("text in quotes is not a number", "remove the quotes");
    default:
      node = lower_chain(syntax, scope);
  }
  --depth_;
  return node;
}

NodeId Binding::lower_chain(const Syntax& syntax, Scope scope) {
  const bool is_sum = syntax.kind == Syntax::Kind::sum;
  if (is_sum && model_.calendar().start) {
    reject_bare_dates(syntax);
  }
  NodeId result = lower(syntax.operands[0], scope);
  result = syntax.operands[0].inverted ? graph_.negate(result) : result;
  for (const Syntax& operand : std::span(syntax.operands).subspan(1)) {
    const Op additive = operand.inverted ? Op::subtract : Op::add;
    const Op multiplicative = operand.inverted ? Op::divide : Op::multiply;
    const Op op = is_sum ? additive : multiplicative;
    result = graph_.make(syntax.kind == Syntax::Kind::power ? Op::power : op, result,
                         lower(operand, scope));
  }
  return result;
}

NodeId Binding::lower_name(const Syntax& syntax, Scope scope) {
  if (const auto named = namer_ && in_progress_.empty() ? namer_(syntax, scope) : std::nullopt) {
    return *named;
  }
  const std::string& name = syntax.text;
  const Definition* definition = model_.find(name);
  if (definition == nullptr && (name == "pi" || name == "π")) {
    return graph_.constant(std::numbers::pi);
  }
  if (definition == nullptr && name != "t") {
    reject_unknown_name(model_, syntax);
  }
  const NodeId node = name == "t" ? graph_.leaf(Op::time) : resolve(*definition, syntax.span);
  if (scope != Scope::dynamics && graph_.moves(node)) {
    const bool is_state = definition != nullptr && definition->kind == Kind::state;
    const std::string at_start = is_state
                                     ? "write `" + initial_name(name) + "` for its initial value"
                                     : "use only parameters and initial values here";
    syntax.span.fail("'" + name + "' changes with time, but one value is needed here",
                     scope == Scope::output
                         ? fmt::format("write final({0}), peak({0}) or at({0}, TIME)", name)
                         : at_start);
  }
  return node;
}

NodeId Binding::lower_logic(const Syntax& syntax, Scope scope) {
  // a or b is not (not a and not b).
  const bool inverts = syntax.text != "and";
  NodeId all = graph_.constant(1);
  for (const Syntax& operand : syntax.operands) {
    const NodeId condition = as_condition(graph_, lower(operand, scope));
    all = graph_.multiply(all, inverts ? opposite(graph_, condition) : condition);
  }
  return syntax.text == "or" ? opposite(graph_, all) : all;
}

void Binding::scale(const std::string& name, NodeId factor) {
  if (const auto known = values_.find(name); known != values_.end()) {
    known->second = graph_.multiply(factor, known->second);
  } else if (const auto [place, is_first] = factors_.try_emplace(name, factor); !is_first) {
    place->second = graph_.multiply(factor, place->second);
  }
}

void Binding::set_path(const std::string& name, std::size_t place) {
  set(name, graph_.leaf(Op::data, model_.tables().size() + place));
  paths_.push_back(name);
}

void Binding::fix(const Assignments& values) {
  for (const auto& [name, value] : values) {
    set(name, graph_.datum(value, model_.at(name).data));
  }
}

Assignments Binding::fixed_values() {
  Assignments values;
  for (const Definition& definition : model_.definitions()) {
    if (!definition.is_settable()) {
      continue;
    }
    if (const auto value = graph_.constant_value(value_of(definition.name))) {
      values[definition.name] = *value;
    }
  }
  return values;
}

NodeIds Binding::at_start(const NodeIds& roots) {
  return graph_.substitute(roots, [&](NodeId id) {
    const Node leaf = graph_[id];
    if (leaf.op == Op::data && leaf.index >= model_.tables().size()) {
      throw InputError(fmt::format(
          "'{}' is a function of time here, so r0() and initial values cannot use it; leave them "
          "out, or give them a parameter of their own",
          paths_[leaf.index - model_.tables().size()]));
    }
    if (leaf.op == Op::data) {
      return graph_.constant(start_ ? model_.tables()[leaf.index].at(*start_)
                                    : model_.tables()[leaf.index].values[0]);
    }
    return leaf.op == Op::time ? graph_.constant(start_.value_or(0)) : id;
  });
}

NodeId Binding::lower_call(const Syntax& call, Scope scope) {
  if (const Definition* named = is_at_zero(call) ? model_.find(call.text) : nullptr;
      named != nullptr && named->kind != Kind::parameter) {
    // A function that joins the language must not take a name that models may be using.
    static const Names ambiguous = split(
        "abs acos acosh asin asinh atan atanh ceil cos cosh exp factorial floor ln log log10 sin "
        "sinh sqrt tan tanh",
        ' ');
    if (std::ranges::count(ambiguous, call.text) > 0) {
      call.span.fail(
          "this could be the function at 0, or the value of '" + call.text + "' at the start",
          "rename '" + call.text + "'");
    }
    return graph_.substitute(at_start({resolve(*named, call.span)}), [&](NodeId id) {
      return graph_[id].op == Op::state
                 ? resolve(model_.at(initial_name(model_.states()[graph_[id].index])), call.span)
                 : id;
    })[0];
  }
  if (call.text == "date" && call.operands.size() == 1 &&
      call.operands[0].kind == Syntax::Kind::text) {
    return graph_.constant(time_of_date(call.operands[0], model_.calendar()));
  }
  if (is_function(call.text)) {
    NodeIds arguments;
    for (const Syntax& operand : call.operands) {
      arguments.push_back(lower(operand, scope));
    }
    return call_function(graph_, call, arguments);
  }
  if (const auto reduced = reducer_ ? reducer_(call, scope) : std::nullopt) {
    return *reduced;
  }
  reject_call(model_, call, scope);
}

NodeId Binding::resolve(const Definition& definition, const Span& use) {
  if (const auto known = values_.find(definition.name); known != values_.end()) {
    return known->second;
  }
  if (const auto loop = std::ranges::find(in_progress_, definition.name);
      loop != in_progress_.end()) {
    use.fail(fmt::format("circular definition: {} -> {}",
                         joined(Names(loop, in_progress_.end()), " -> "), definition.name),
             "define one of these without the others");
  }
  in_progress_.push_back(definition.name);
  const bool may_move = !definition.is_settable() || has_moving_parameters_;
  NodeId node = lower(definition.value, may_move ? Scope::dynamics : Scope::start);
  if (definition.is_settable() && definition.kind != Kind::parameter && graph_.moves(node)) {
    node = at_start({node})[0];
  }
  in_progress_.pop_back();
  if (const auto value = graph_.constant_value(node); value && definition.data != Data::none) {
    node = graph_.datum(*value, definition.data);
  }
  if (const auto given = optional_values_.find(definition.name); given != optional_values_.end()) {
    node = or_default(graph_, given->second, node);
  }
  if (const auto factor = factors_.find(definition.name); factor != factors_.end()) {
    node = graph_.multiply(factor->second, node);
  }
  if (const auto given = conditional_values_.find(definition.name);
      given != conditional_values_.end()) {
    for (const auto& [condition, value] : given->second) {
      node = chosen(graph_, condition, value, node);
    }
  }
  return values_[definition.name] = node;
}

NodeId Binding::value_of(const std::string& name) {
  return resolve(model_.at(name), model_.at(name).span);
}

NodeId Binding::rate_of(const std::string& state) {
  return lower(model_.at(state).value, Scope::dynamics);
}

NodeIds Binding::rates() {
  NodeIds nodes;
  for (const auto& state : model_.states()) {
    nodes.push_back(rate_of(state));
  }
  return nodes;
}

NodeIds Binding::initial_values() {
  NodeIds nodes;
  for (const auto& state : model_.states()) {
    nodes.push_back(value_of(initial_name(state)));
  }
  return nodes;
}

void check_definitions(const Model& model) {
  // Every parameter may be swept, so none is allowed to fold a fault away, but for the many of a
  // table.
  Graph graph;
  Binding binding(model, graph);
  std::size_t inputs = 0;
  for (const Definition& definition : model.definitions()) {
    const bool is_number =
        definition.data != Data::none && definition.value.kind == Syntax::Kind::number;
    if (definition.is_settable() && !is_number) {
      binding.set(definition.name, graph.leaf(Op::input, inputs++), true);
    }
  }
  for (const Definition& definition : model.definitions()) {
    definition.kind == Kind::state ? binding.rate_of(definition.name)
                                   : binding.value_of(definition.name);
    if (definition.infections) {
      binding.lower(*definition.infections, Scope::dynamics);
    }
    if (definition.disease_free) {
      binding.lower(*definition.disease_free, Scope::start);
    }
  }
  for (const Event& event : model.events()) {
    for (const Syntax& part : event.head) {
      binding.lower(part, event.kind == Event::Kind::when ? Scope::dynamics : Scope::start);
    }
    for (const Statement& assignment : event.assignments) {
      binding.lower(assignment.value, Scope::dynamics);
    }
  }
}

std::set<std::string> names_in_exponents(const Model& model) {
  Names pending;
  for (const Definition& definition : model.definitions()) {
    collect_names(definition.value, true, pending);
  }
  std::set<std::string> found;
  while (!pending.empty()) {
    const Definition* definition = model.find(pending.back());
    pending.pop_back();
    if (definition != nullptr && definition->kind != Kind::state &&
        found.insert(definition->name).second) {
      collect_names(definition->value, false, pending);
    }
  }
  return found;
}

}  // namespace episweep
