#include "host/problem/formulas.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <limits>
#include <map>

#include "host/model/algebra/evaluator.hpp"
#include "host/model/algebra/reductions.hpp"
#include "host/problem/system.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

bool same_syntax(const Syntax& a, const Syntax& b) {
  return a.kind == b.kind && a.number == b.number && a.text == b.text &&
         std::ranges::equal(a.operands, b.operands, [](const Syntax& x, const Syntax& y) {
           return x.inverted == y.inverted && same_syntax(x, y);
         });
}

bool is_word_at(std::string_view text, std::size_t at) {
  const auto c = at < text.size() ? static_cast<unsigned char>(text[at]) : 0;
  return std::isalnum(c) != 0 || c == '_' || c == '.';
}

void restore_names(Syntax& syntax, const SourcePtr& source,
                   const std::map<std::size_t, std::string>& names) {
  syntax.span.source = source;
  if (syntax.kind == Syntax::Kind::name && names.contains(syntax.span.offset)) {
    syntax.text = names.at(syntax.span.offset);
  }
  for (auto* parts : {&syntax.operands, &syntax.subscripts}) {
    for (Syntax& part : *parts) {
      restore_names(part, source, names);
    }
  }
}

}  // namespace

std::vector<std::size_t> Formula::outputs() const {
  std::vector<std::size_t> found;
  for (const NodeId id : graph->needed_by(NodeIds{root})) {
    if (const Node node = (*graph)[id]; node.op == Op::input && node.index >= inputs) {
      found.push_back(node.index - inputs);
    }
  }
  return found;
}

bool Formula::is_linear_from(std::size_t first_column) const {
  std::vector<bool> varies(graph->size());
  for (const NodeId id : graph->needed_by(NodeIds{root})) {
    const Node node = (*graph)[id];
    if (operand_count(node.op) == 0) {
      varies[id] = node.op == Op::input && node.index >= first_column;
      continue;
    }
    const bool a = varies[node.a];
    const bool b = varies[node.b];
    const bool is_sum = node.op == Op::add || node.op == Op::subtract || node.op == Op::negate;
    const bool is_multiple = (node.op == Op::multiply && a != b) || (node.op == Op::divide && !b) ||
                             (node.op == Op::gate && !a);
    varies[id] = a || b;
    if (varies[id] && !is_sum && !is_multiple) {
      return false;
    }
  }
  return true;
}

std::vector<double> Formula::of(std::span<const double> columns, std::size_t rows,
                                const std::vector<std::vector<double>>& solved) const {
  return Evaluator(*graph, {root}).of_columns(rows, [&](std::size_t column, double* values) {
    std::copy_n(column < inputs ? columns.data() + column * rows : solved[column - inputs].data(),
                rows, values);
  })[0];
}

NodeId Formula::build_in(Graph& other, const NodeIds& outputs, double tiny) const {
  NodeIds built(graph->size());
  for (const NodeId id : graph->needed_by(NodeIds{root})) {
    const Node node = (*graph)[id];
    if (node.op == Op::constant) {
      built[id] = other.constant(node.value > 0 ? std::max(node.value, tiny) : node.value);
    } else if (node.op == Op::input) {
      built[id] =
          node.index < inputs ? other.leaf(Op::input, node.index) : outputs[node.index - inputs];
    } else {
      built[id] = other.make(node.op, built[node.a], built[node.b]);
    }
  }
  return built[root];
}

void add_goal_outputs(const Goal& goal, Problem& problem) {
  const auto graph = std::make_shared<Graph>(*goal.margin.graph);
  // Where it has a number, `is_known` is 0 or less.
  const NodeId unknown = graph->make(Op::or_default, goal.is_known.root, graph->constant(1));
  for (const NodeId root : {graph->make(Op::positive, goal.margin.root),
                            graph->make(Op::positive, unknown), goal.margin.root}) {
    problem.outputs.push_back(
        {.name = "(of a target)",
         .formula = std::make_shared<const Formula>(Formula{graph, root, goal.margin.inputs})});
  }
}

FormulaReader::FormulaReader(Problem& problem, bool may_add_outputs)
    : problem_(problem),
      may_add_outputs_(may_add_outputs),
      inputs_(problem.inputs.size()),
      binding_(*problem.model, *graph_, problem.start) {
  bind_inputs(problem, binding_);
  binding_.set_namer([this](const Syntax& name, Scope) { return named(name); });
  binding_.set_reducer([this](const Syntax& call, Scope) { return reduced(call); });
}

std::optional<NodeId> FormulaReader::named(const Syntax& name) {
  const auto output = std::ranges::find(problem_.outputs, name.text, &Output::name);
  if (output != problem_.outputs.end()) {
    return graph_->leaf(Op::input,
                        inputs_ + static_cast<std::size_t>(output - problem_.outputs.begin()));
  }
  const Definition* definition = problem_.model->find(name.text);
  if (name.text == "pi" || name.text == "π" ||
      (definition != nullptr &&
       (may_add_outputs_ || !graph_->moves(binding_.value_of(name.text))))) {
    return std::nullopt;
  }
  Names known;
  for (const Output& one : problem_.outputs) {
    known.insert(known.end(), one.place == 0 ? 1 : 0, one.dataset());
  }
  const auto parameter =
      closest_name(name.text, problem_.model->names_of(Definition::Kind::parameter));
  name.span.fail(std::string(may_add_outputs_ ? "the sweep" : "the result") + " has no output '" +
                     name.text + "'",
                 parameter && !closest_name(name.text, known) && definition == nullptr
                     ? "did you mean the parameter '" + *parameter + "'?"
                     : suggestion(name.text, known, "see the sweep for their names"));
}

std::optional<NodeId> FormulaReader::reduced(const Syntax& call) {
  if (find_reduction(call.text) == nullptr) {
    return std::nullopt;
  }
  std::size_t place = 0;
  while (place < problem_.outputs.size() &&
         !same_syntax(problem_.outputs[place].expression, call)) {
    ++place;
  }
  if (place == problem_.outputs.size()) {
    if (!may_add_outputs_) {
      call.span.fail("the sweep has no such output",
                     "add it to [outputs], and run the sweep with that");
    }
    problem_.outputs.push_back({std::string(call.span.text()), call});
  }
  return graph_->leaf(Op::input, inputs_ + place);
}

/// An output against a number needs no quotes, whatever its name or its label holds.
std::optional<Syntax> FormulaReader::plain_comparison(const Span& text) const {
  const std::string_view all = text.text();
  for (const auto& [written, sign] : {std::pair<std::string_view, const char*>{"<=", "<="},
                                      {">=", ">="},
                                      {"≤", "<="},
                                      {"≥", ">="},
                                      {"<", "<"},
                                      {">", ">"}}) {
    const std::size_t at = all.rfind(written);
    if (at == std::string_view::npos || all.find(']', at) != std::string_view::npos ||
        all.substr(at + written.size()).starts_with('=')) {
      continue;
    }
    const std::string left = normal_name(trimmed(all.substr(0, at)));
    const auto output = std::ranges::find_if(problem_.outputs, [&](const Output& one) {
      return one.dataset() == left || one.name == without_subscripts(left);
    });
    if (output == problem_.outputs.end()) {
      continue;
    }
    const std::size_t after = at + written.size();
    Syntax right = parsed({text.source, text.offset + after, all.size() - after});
    if (right.kind != Syntax::Kind::logic && right.kind != Syntax::Kind::comparison) {
      Syntax name = name_syntax(output->dataset() == left ? left : output->name,
                                {text.source, text.offset, at});
      add_subscripts(name);
      return Syntax{Syntax::Kind::comparison, 0, sign, {name, right}, false, text};
    }
  }
  return std::nullopt;
}

/// The parser is shown a name such as peak-I as letters alone.
Syntax FormulaReader::parsed(const Span& text) const {
  Names odd;
  for (const Output& output : problem_.outputs) {
    const std::string& name = output.dataset();
    odd.insert(odd.end(), output.place == 0 && !is_name(name) && !parse_number(name) ? 1 : 0, name);
  }
  std::ranges::sort(odd, std::greater{}, &std::string::size);
  std::string shown = text.source->text;
  std::map<std::size_t, std::string> hidden;
  for (const std::string& name : odd) {
    for (std::size_t at = shown.find(name, text.offset); at != std::string::npos;
         at = shown.find(name, at + 1)) {
      if (!is_word_at(shown, at - 1) && !is_word_at(shown, at + name.size())) {
        hidden[at] = name;
        for (std::size_t i = at; i < at + name.size(); ++i) {
          shown[i] = std::isalpha(static_cast<unsigned char>(shown[i])) != 0 ? shown[i] : '_';
        }
      }
    }
  }
  Syntax syntax = parse_expression(
      {std::make_shared<const Source>(Source{text.source->name, shown}), text.offset, text.length});
  restore_names(syntax, text.source, hidden);
  add_subscripts(syntax);
  return syntax;
}

/// An array's name alone stands for each of its labels.
void FormulaReader::add_subscripts(Syntax& syntax) const {
  const auto output = std::ranges::find(problem_.outputs, syntax.text, &Output::array);
  if (syntax.kind == Syntax::Kind::name && syntax.subscripts.empty() &&
      output != problem_.outputs.end()) {
    for (const std::string& index : output->indices) {
      syntax.subscripts.push_back(name_syntax(index, syntax.span));
    }
  }
  if (syntax.kind != Syntax::Kind::call || find_reduction(syntax.text) == nullptr) {
    for (Syntax& operand : syntax.operands) {
      add_subscripts(operand);
    }
  }
}

/// `and` takes the least margin and `or` the greatest. A comparison without a number is not met.
NodeId FormulaReader::margin_of(const Syntax& condition, bool negated, NodeId& known) {
  Graph& graph = *graph_;
  const auto& parts = condition.operands;
  const bool is_logic = condition.kind == Syntax::Kind::logic;
  if (parts.size() == 1 &&
      (is_logic || (condition.kind == Syntax::Kind::sum && !parts[0].inverted))) {
    return margin_of(parts[0], negated != (is_logic && condition.text == "not"), known);
  }
  if (is_logic) {
    NodeId margin = margin_of(parts[0], negated, known);
    for (const Syntax& part : std::span(parts).subspan(1)) {
      margin = graph.make((condition.text == "and") != negated ? Op::minimum : Op::maximum, margin,
                          margin_of(part, negated, known));
    }
    return margin;
  }
  if (condition.kind != Syntax::Kind::comparison || condition.text == "==" ||
      condition.text == "!=") {
    condition.span.fail("expected an output, one of <, <=, > and >=, and a number",
                        "for example \"peak_infected < 1000\", with the quotes");
  }
  const NodeId left = binding_.lower(parts[0], Scope::output);
  const NodeId right = binding_.lower(parts[1], Scope::output);
  NodeId gap = (condition.text[0] == '<') != negated ? graph.subtract(right, left)
                                                     : graph.subtract(left, right);
  known = graph.make(Op::minimum, known, gap);
  // Comparisons are weighed against each other by the size of their bounds.
  const double size =
      std::abs(graph.constant_value(right).value_or(graph.constant_value(left).value_or(0)));
  if (size > 1e-290 && size < 1e290) {
    gap = graph.multiply(graph.constant(std::exp2(-std::ilogb(size))), gap);
  }
  if (condition.text.ends_with('=') != negated) {
    gap = graph.add(gap, graph.constant(std::numeric_limits<double>::denorm_min()));
  }
  return graph.make(Op::or_default, gap, graph.constant(-HUGE_VAL));
}

Formula FormulaReader::number(const Span& text) {
  const Elements elements = problem_.model->groups().elements(parsed(text));
  if (!elements.indices.empty()) {
    text.fail("this has a value for each label of '" + elements.indices[0] +
                  "', but one number is needed",
              "add them up with sum(" + elements.indices[0] + ", ...), or name one label");
  }
  return {graph_, binding_.lower(elements.all[0].expression, Scope::output), inputs_};
}

std::vector<Goal> FormulaReader::goals(const Span& text) {
  const auto plain = plain_comparison(text);
  const Elements elements = problem_.model->groups().elements(plain ? *plain : parsed(text));
  std::vector<Goal> found;
  for (const Elements::Element& element : elements.all) {
    NodeId known = graph_->constant(0);
    const NodeId margin = margin_of(element.expression, false, known);
    found.push_back(
        {{graph_, margin, inputs_}, {graph_, known, inputs_}, elements.indices, element.labels});
  }
  return found;
}

Goal FormulaReader::joint_goal(const Span& text) {
  const std::vector<Goal> each = goals(text);
  Goal all{each[0].margin, each[0].is_known, {}, {}};
  for (const Goal& goal : std::span(each).subspan(1)) {
    all.margin.root = graph_->make(Op::minimum, all.margin.root, goal.margin.root);
    all.is_known.root = graph_->make(Op::minimum, all.is_known.root, goal.is_known.root);
  }
  return all;
}

}  // namespace episweep
