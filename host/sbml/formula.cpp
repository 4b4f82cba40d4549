#include "host/sbml/formula.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <map>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "host/support/errors.hpp"

namespace episweep {
namespace {

using MathTexts = std::vector<MathText>;

/// Later operands are bracketed unless they bind more tightly, which keeps a - (b - c) as it is.
MathText chain(const MathTexts& parts, std::string_view sign, MathText::Binding binding,
               const std::string& if_empty) {
  if (parts.size() < 2) {
    return parts.empty() ? MathText{if_empty} : parts[0];
  }
  const auto tighter = static_cast<MathText::Binding>(binding + 1);
  std::string text =
      parts[0].as(binding == MathText::sum || binding == MathText::product ? binding : tighter);
  for (const MathText& part : std::span(parts).subspan(1)) {
    text += std::string(sign) + part.as(sign == "*" || sign == " + "
                                            ? (part.text.starts_with('-') ? tighter : binding)
                                            : tighter);
  }
  return {text, binding};
}

MathText call(std::string_view function, const MathTexts& arguments) {
  Names texts;
  std::ranges::transform(arguments, std::back_inserter(texts), &MathText::text);
  return {fmt::format("{}({})", function, joined(texts))};
}

MathText negation(const MathText& x) { return {"not " + x.as(MathText::sum), MathText::logic}; }

MathText piecewise(const MathTexts& parts) {
  MathText rest = parts.size() % 2 == 1 ? parts.back() : number_formula(std::nan(""));
  for (std::size_t piece = parts.size() / 2; piece-- > 0;) {
    rest = call("if", {parts[2 * piece + 1], parts[2 * piece], rest});
  }
  return rest;
}

/// Rounded towards zero.
MathText whole_quotient(const MathTexts& x) {
  const MathText ratio = x[0] / x[1];
  return call("if", {{ratio.text + " < 0"}, call("ceil", {ratio}), call("floor", {ratio})});
}

/// The functions of one argument that have a name in the language, or are the reciprocal or take
/// the reciprocal of one that has.
std::optional<MathText> named_function(ASTNodeType_t type, const MathTexts& x) {
  static const std::map<ASTNodeType_t, std::string_view> names{
      {AST_FUNCTION_ABS, "abs"},        {AST_FUNCTION_CEILING, "ceil"},
      {AST_FUNCTION_FLOOR, "floor"},    {AST_FUNCTION_EXP, "exp"},
      {AST_FUNCTION_LN, "ln"},          {AST_FUNCTION_FACTORIAL, "factorial"},
      {AST_FUNCTION_SIN, "sin"},        {AST_FUNCTION_COS, "cos"},
      {AST_FUNCTION_TAN, "tan"},        {AST_FUNCTION_SINH, "sinh"},
      {AST_FUNCTION_COSH, "cosh"},      {AST_FUNCTION_TANH, "tanh"},
      {AST_FUNCTION_ARCSIN, "asin"},    {AST_FUNCTION_ARCCOS, "acos"},
      {AST_FUNCTION_ARCTAN, "atan"},    {AST_FUNCTION_ARCSINH, "asinh"},
      {AST_FUNCTION_ARCCOSH, "acosh"},  {AST_FUNCTION_ARCTANH, "atanh"},
      {AST_FUNCTION_SEC, "/cos"},       {AST_FUNCTION_CSC, "/sin"},
      {AST_FUNCTION_COT, "/tan"},       {AST_FUNCTION_SECH, "/cosh"},
      {AST_FUNCTION_CSCH, "/sinh"},     {AST_FUNCTION_COTH, "/tanh"},
      {AST_FUNCTION_ARCSEC, "acos/"},   {AST_FUNCTION_ARCCSC, "asin/"},
      {AST_FUNCTION_ARCCOT, "atan/"},   {AST_FUNCTION_ARCSECH, "acosh/"},
      {AST_FUNCTION_ARCCSCH, "asinh/"}, {AST_FUNCTION_ARCCOTH, "atanh/"}};
  const auto found = names.find(type);
  if (found == names.end()) {
    return std::nullopt;
  }
  const std::string_view name = found->second;
  if (name.starts_with('/')) {
    return MathText{"1"} / call(name.substr(1), x);
  }
  return name.ends_with('/') ? call(name.substr(0, name.size() - 1), {MathText{"1"} / x[0]})
                             : call(name, x);
}

std::optional<MathText> condition(ASTNodeType_t type, const MathTexts& x) {
  static const std::map<ASTNodeType_t, std::string_view> signs{
      {AST_RELATIONAL_EQ, " == "},  {AST_RELATIONAL_NEQ, " != "}, {AST_RELATIONAL_LT, " < "},
      {AST_RELATIONAL_LEQ, " <= "}, {AST_RELATIONAL_GT, " > "},   {AST_RELATIONAL_GEQ, " >= "}};
  MathTexts parts;
  if (signs.contains(type)) {
    for (std::size_t i = 0; i + 1 < x.size(); ++i) {
      parts.push_back(chain({x[i], x[i + 1]}, signs.at(type), MathText::comparison, ""));
    }
    return chain(parts, " and ", MathText::logic, "1");
  }
  // One operand alone still has to give 1 or 0.
  parts = x.size() == 1 && x[0].binding > MathText::comparison
              ? MathTexts{{x[0].as(MathText::sum) + " != 0", MathText::comparison}}
              : x;
  switch (type) {
    case AST_LOGICAL_AND:
      return chain(parts, " and ", MathText::logic, "1");
    case AST_LOGICAL_OR:
      return chain(parts, " or ", MathText::logic, "0");
    case AST_LOGICAL_NOT:
      return negation(x[0]);
    case AST_LOGICAL_IMPLIES:
      return chain({negation(x[0]), x[1]}, " or ", MathText::logic, "");
    case AST_LOGICAL_XOR: {
      MathText odd = parts.empty() ? MathText{"0"} : parts[0];
      for (std::size_t i = 1; i < parts.size(); ++i) {
        odd = chain({negation(odd), negation(parts[i])}, " != ", MathText::comparison, "");
      }
      return odd;
    }
    default:
      return std::nullopt;
  }
}

std::optional<MathText> arithmetic(ASTNodeType_t type, const MathTexts& x) {
  switch (type) {
    case AST_PLUS:
      return chain(x, " + ", MathText::sum, "0");
    case AST_MINUS:
      return x.size() == 1 ? MathText{"-" + x[0].as(MathText::product), MathText::sum}
                           : chain(x, " - ", MathText::sum, "0");
    case AST_TIMES:
      return chain(x, "*", MathText::product, "1");
    case AST_DIVIDE:
      return x[0] / x[1];
    case AST_POWER:
    case AST_FUNCTION_POWER:
      return chain(x, "^", MathText::power, "");
    case AST_FUNCTION_ROOT:
      return x.size() == 1 || x[0].text == "2"
                 ? call("sqrt", {x.back()})
                 : chain({x[1], MathText{"1"} / x[0]}, "^", MathText::power, "");
    case AST_FUNCTION_LOG:
      return x.size() == 1 || x[0].text == "10" ? call("log10", {x.back()})
                                                : call("ln", {x[1]}) / call("ln", {x[0]});
    case AST_FUNCTION_MIN:
    case AST_FUNCTION_MAX:
      return x.size() == 1 ? x[0] : call(type == AST_FUNCTION_MIN ? "min" : "max", x);
    case AST_FUNCTION_QUOTIENT:
      return whole_quotient(x);
    case AST_FUNCTION_REM:
      return chain({x[0], x[1] * whole_quotient(x)}, " - ", MathText::sum, "");
    case AST_FUNCTION_PIECEWISE:
      return piecewise(x);
    case AST_CONSTANT_E:
      return MathText{"exp(1)"};
    case AST_CONSTANT_TRUE:
      return MathText{"1"};
    case AST_CONSTANT_FALSE:
      return MathText{"0"};
    case AST_NAME_AVOGADRO:
      return number_formula(6.02214179e23);  // as SBML fixes it
    default:
      return std::nullopt;
  }
}

class Translator {
 public:
  MathText translate(const ASTNode& math, const FormulaScope& scope) {
    if (++depth_ > limits::definition_depth || ++nodes_ > limits::expanded_terms) {
      throw InputError(
          "a formula is too large or too deep, or a function calls itself; simplify it");
    }
    MathText result = translate_node(math, scope);
    --depth_;
    if (result.text.size() > limits::text_bytes) {
      throw InputError("a formula is too large once its functions are written out; simplify it");
    }
    return result;
  }

 private:
  MathText translate_node(const ASTNode& math, const FormulaScope& scope) {
    const ASTNodeType_t type = math.getType();
    const std::string name = math.getName() != nullptr ? math.getName() : "";
    if (!math.hasCorrectNumberArguments()) {
      throw InputError("in a formula, '" + name +
                       "' has the wrong number of arguments; mend the file");
    }
    if (type == AST_RATIONAL) {
      return number_formula(static_cast<double>(math.getNumerator())) /
             number_formula(static_cast<double>(math.getDenominator()));
    }
    if (type == AST_REAL_E) {
      return number_formula(
          parse_number(fmt::format("{}e{}", math.getMantissa(), math.getExponent()))
              .value_or(math.getReal()));
    }
    if (math.isNumber()) {
      return number_formula(math.isInteger() ? static_cast<double>(math.getInteger())
                                             : math.getReal());
    }
    if (type == AST_NAME || type == AST_NAME_TIME || type == AST_CONSTANT_PI) {
      return type == AST_NAME ? scope.name(name)
                              : MathText{type == AST_NAME_TIME ? scope.time : scope.pi};
    }
    if (type == AST_FUNCTION_RATE_OF && math.getChild(0)->getType() == AST_NAME) {
      return scope.rate_of(math.getChild(0)->getName());
    }
    MathTexts arguments;
    for (unsigned i = 0; i < math.getNumChildren(); ++i) {
      arguments.push_back(translate(*math.getChild(i), scope));
    }
    if (type == AST_FUNCTION) {
      return written_out(math, arguments, scope);
    }
    for (const auto family : {arithmetic, condition, named_function}) {
      if (const auto formula = family(type, arguments)) {
        return *formula;
      }
    }
    refuse_sbml(type == AST_FUNCTION_DELAY ? "delay function" : "function '" + name + "'");
  }

  MathText written_out(const ASTNode& math, const MathTexts& arguments, const FormulaScope& scope) {
    const ASTNode* lambda = scope.function(math.getName());
    if (lambda == nullptr || lambda->getNumBvars() != arguments.size() ||
        lambda->getNumChildren() != arguments.size() + 1) {
      throw InputError(fmt::format("the file defines no function '{}' of {}; mend it",
                                   math.getName(), counted(arguments.size(), "argument")));
    }
    std::map<std::string, unsigned> places;
    for (unsigned i = 0; i < arguments.size(); ++i) {
      places[lambda->getChild(i)->getName()] = i;
    }
    FormulaScope inner = scope;
    inner.name = [&](const std::string& id) {
      return places.contains(id) ? arguments[places[id]] : scope.name(id);
    };
    inner.rate_of = [&](const std::string& id) {
      const ASTNode* given = places.contains(id) ? math.getChild(places[id]) : nullptr;
      if (given == nullptr || given->getType() != AST_NAME) {
        refuse_sbml("rateOf an expression");
      }
      return scope.rate_of(given->getName());
    };
    return translate(*lambda->getChild(lambda->getNumBvars()), inner);
  }

  int depth_ = 0;
  std::size_t nodes_ = 0;
};

}  // namespace

MathText number_formula(double value) {
  if (std::isfinite(value)) {
    return {number_text(value), std::signbit(value) ? MathText::sum : MathText::atom};
  }
  return {std::isnan(value) ? "0/0" : (value > 0 ? "1/0" : "-1/0"), MathText::sum};
}

MathText operator*(const MathText& a, const MathText& b) {
  return a.text == "1" ? b : chain({a, b}, "*", MathText::product, "");
}

MathText operator/(const MathText& a, const MathText& b) {
  return chain({a, b}, "/", MathText::product, "");
}

MathText formula_of(const ASTNode& math, const FormulaScope& scope) {
  return Translator().translate(math, scope);
}

void refuse_sbml(const std::string& feature) {
  throw InputError("this SBML file uses what episweep does not support: " + feature +
                   ". Remove that from the file, or type the equations into a model file");
}

}  // namespace episweep
