#include "host/model/misused_names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "host/model/algebra/functions.hpp"
#include "host/model/algebra/reductions.hpp"
#include "host/support/text.hpp"

namespace episweep {
namespace {

/// The fewest of the model's names that spell `text` side by side, as papers write a product.
Names factors_of(const Model& model, const std::string& text) {
  std::vector<Names> of_prefix(text.size() + 1);
  for (std::size_t end = 1; end <= text.size(); ++end) {
    for (std::size_t begin = 0; begin < end; ++begin) {
      const Names& before = of_prefix[begin];
      const std::string last = text.substr(begin, end - begin);
      const bool fewer = of_prefix[end].empty() || before.size() + 1 < of_prefix[end].size();
      if ((begin == 0 || !before.empty()) && fewer && model.find(last) != nullptr) {
        of_prefix[end] = before;
        of_prefix[end].push_back(last);
      }
    }
  }
  return of_prefix.back();
}

std::string remedy_for_unknown(const Model& model, const std::string& name) {
  if (std::ranges::count(function_names(), name) > 0) {
    return "write `" + name + "(x)` to use the function";
  }
  const std::string define_it = "define it, as in `param " + name + " = 1`";
  for (const std::string& state : model.states()) {
    if (name == state + "0" || name == state + "_0" || name == state + "₀") {
      return "for the initial value write `" + initial_name(state) + "`; otherwise " + define_it;
    }
  }
  Names known;
  for (const Definition& definition : model.definitions()) {
    known.push_back(definition.name);
    if (!model.groups().empty() && definition.name.starts_with(name + "_")) {
      return fmt::format("for one of its groups write {0}[a], and for their total sum(a, {0}[a])",
                         name);
    }
  }
  const Names factors = factors_of(model, name);
  return (factors.empty() ? "" : "for a product write `" + joined(factors, "*") + "`; otherwise ") +
         suggestion(name, known, define_it);
}

bool mentions_time(const Syntax& syntax) {
  return (syntax.kind == Syntax::Kind::name && syntax.text == "t") ||
         std::ranges::any_of(syntax.operands, mentions_time);
}

std::string remedy_for_called(const Definition& called, const Syntax& call, Scope scope) {
  const std::string& name = called.name;
  if (call.operands.size() == 1 && call.operands[0].text == "t") {
    return "write just `" + name + "`";
  }
  std::string multiply = "write `" + name + "*(...)` to multiply";
  if (called.kind == Definition::Kind::parameter) {
    return multiply;
  }
  if (scope == Scope::output) {
    return "write at(" + name + ", TIME) for its value at a time";
  }
  if (mentions_time(call)) {
    return "delays are not supported, though a chain of compartments can stand for one; if this "
           "is no delay, " +
           multiply;
  }
  return multiply + ", or `" + name + "(0)` for its value at the start";
}

}  // namespace

void reject_unknown_name(const Model& model, const Syntax& name) {
  name.span.fail("unknown name '" + name.text + "'", remedy_for_unknown(model, name.text));
}

void reject_call(const Model& model, const Syntax& call, Scope scope) {
  const std::string& name = call.text;
  const Span span{call.span.source, call.span.offset, std::min(name.size(), call.span.length)};
  if (const Definition* definition = model.find(name)) {
    span.fail("'" + name + "' is not a function", remedy_for_called(*definition, call, scope));
  }
  if (find_reduction(name) != nullptr) {
    span.fail("'" + name + "' cannot be used here",
              "it belongs in a sweep's [outputs], and not inside another reduction");
  }
  if (name == "sum") {
    span.fail("'sum' adds up over an index",
              std::string("write `sum(b, I[b])`, after `index a, b = ...`") +
                  (scope == Scope::output ? "; for a total over time, write integral(x)" : ""));
  }
  if (name == "column") {
    span.fail("'column' reads a table, and stands alone on the right side",
              R"(write `param N[a] = column("population.csv", "people")`)");
  }
  if (name == "linear" || name == "step" || name == "matrix") {
    span.fail(
        "'" + name + "' reads a table, and stands alone on the right side",
        R"(write `data rain = linear("rain.csv", "day", "mm")`, or `param C[a, b] = matrix("contacts.csv")`)");
  }
  Names known = scope == Scope::output ? reduction_names() : Names{};
  known.insert(known.end(), function_names().begin(), function_names().end());
  span.fail("unknown function '" + name + "'", suggestion(name, known));
}

}  // namespace episweep
