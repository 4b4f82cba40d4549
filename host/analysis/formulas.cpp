#include "host/analysis/formulas.hpp"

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

std::size_t outputs_in(const Formula& formula) {
  const Graph& graph = *formula.graph;
  return static_cast<std::size_t>(std::ranges::count_if(
      graph.needed_by(NodeIds{formula.root}),
      [&](NodeId id) { return graph[id].op == Op::input && graph[id].index >= formula.inputs; }));
}

/// `revise` may change each output's values before they are used.
std::vector<double> stored_values(
    const Formula& formula, const ResultFile& results, const Draws& draws, RowRange rows,
    const std::function<void(std::size_t output, std::span<double> values)>& revise = {}) {
  const std::vector<std::size_t> outputs = results.description().columns_of(Role::output);
  const auto fill = [&](std::size_t column, double* values) {
    if (column < formula.inputs) {
      draws.fill_column(column, rows, values);
      return;
    }
    results.read_into(outputs[column - formula.inputs], rows, values);
    if (revise) {
      revise(column - formula.inputs, {values, rows.count});
    }
  };
  return Evaluator(*formula.graph, {formula.root}).of_columns(rows.count, fill)[0];
}

}  // namespace

bool Formula::uses_outputs() const { return outputs_in(*this) > 0; }

std::vector<double> Formula::of(std::span<const double> columns, std::size_t rows,
                                const Solutions& solved) const {
  return Evaluator(*graph, {root}).of_columns(rows, [&](std::size_t column, double* values) {
    std::copy_n(
        column < inputs ? columns.data() + column * rows : solved.outputs[column - inputs].data(),
        rows, values);
  })[0];
}

LazyColumn Formula::of(const ResultFile& results, const Draws& draws, std::uint64_t point) const {
  const std::uint64_t samples = results.description().samples;
  const auto read = [*this, &results, &draws, first = point * samples](RowRange part,
                                                                       double* numbers) {
    std::ranges::copy(stored_values(*this, results, draws, {first + part.first, part.count}),
                      numbers);
  };
  return {samples, read};
}

/// Each output is moved by its error: all upwards, and then by each bit of its place, so that any
/// two also move apart.
Formula::Values Formula::with_errors(const ResultFile& results, const Draws& draws, RowRange rows,
                                     std::span<const Noise> noises) const {
  Values found{stored_values(*this, results, draws, rows), std::vector<double>(rows.count)};
  const std::size_t outputs = outputs_in(*this);
  for (std::size_t bit = 0; bit < outputs; bit = std::max<std::size_t>(2 * bit, 1)) {
    std::size_t place = 0;
    const std::vector<double> moved = stored_values(
        *this, results, draws, rows, [&](std::size_t output, std::span<double> values) {
          const double sign = (place++ & bit) == 0 ? 1 : -1;
          for (double& y : values) {
            y += sign * noises[output].error_of(y);
          }
        });
    for (std::size_t i = 0; i < rows.count; ++i) {
      const double change = std::abs(moved[i] - found.values[i]);
      found.errors[i] = std::max(found.errors[i], std::isfinite(change) ? change : 0);
    }
  }
  return found;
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
      call.span.fail("the result has no such output",
                     "add it to the sweep's [outputs], and run that again");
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
    if (at == std::string_view::npos || all.find(']', at) != std::string_view::npos) {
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
    condition.span.fail(
        "expected an output, one of <, <=, > and >=, and a number",
        "for example " + option("target", "\"peak_infected < 1000\"") + ", with the quotes");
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
