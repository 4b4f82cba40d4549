// SBML's mathematics in the model language.
#pragma once

#include <sbml/common/libsbml-namespace.h>
#include <sbml/math/ASTNode.h>

#include <cstdint>
#include <functional>
#include <string>

#include "host/model/binding.hpp"

// Some builds of libSBML put it in a namespace.
LIBSBML_CPP_NAMESPACE_USE

namespace episweep {

/// An expression's text, and how tightly it holds together.
struct MathText {
  enum Binding : std::uint8_t { logic, comparison, sum, product, power, atom };

  std::string text;
  Binding binding = atom;

  /// In brackets, unless it holds together at least this tightly.
  [[nodiscard]] std::string as(Binding least) const {
    return binding < least ? "(" + text + ")" : text;
  }
};

MathText number_formula(double value);
MathText operator*(const MathText& a, const MathText& b);
MathText operator/(const MathText& a, const MathText& b);

/// What the names in a formula stand for.
struct FormulaScope {
  std::function<MathText(const std::string& id)> name;
  std::function<MathText(const std::string& id)> rate_of;
  /// The lambda of a function definition, or null.
  std::function<const ASTNode*(const std::string& id)> function;
  std::string time = "t";
  std::string pi = "pi";
};

/// Calls of the file's own functions are written out. Throws an InputError for anything else that
/// the language lacks.
MathText formula_of(const ASTNode& math, const FormulaScope& scope);

/// "SBML's X is not supported"
[[noreturn]] void refuse_sbml(const std::string& feature);

}  // namespace episweep
