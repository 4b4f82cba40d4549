// An expression as it was written, and its parser.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "host/model/reading/lexer.hpp"

namespace episweep {

/// Sums keep their terms and brackets as written, which the NSFD rule depends on.
struct Syntax {
  enum class Kind : std::uint8_t {
    number,
    name,
    call,
    sum,
    product,
    power,
    comparison,
    logic,
    list,
    text
  };

  Kind kind = Kind::number;
  double number = 0;
  std::string text;  // the name, the function, the comparison's sign, and/or/not, or what is quoted
  std::vector<Syntax> operands;
  bool inverted = false;  // as a term it is subtracted; as a factor it divides
  Span span;
  std::vector<Syntax> subscripts;  // of a name or a call
};

Syntax number_syntax(double value, const Span& span);
Syntax name_syntax(const std::string& name, const Span& span);
Syntax call_syntax(const std::string& function, const Syntax& argument);

/// A sum or a product of these, which may be inverted. An empty sum is 0.
Syntax chain_syntax(Syntax::Kind kind, std::vector<Syntax> operands, const Span& span);

/// As a term it is then subtracted, and as a factor it divides.
Syntax inverted_if(bool inverted, Syntax syntax);

/// Whether it is `town = "North"`, as a table's call may have. That is a list of the two sides.
inline bool is_named_argument(const Syntax& syntax) {
  return syntax.kind == Syntax::Kind::list && syntax.text == "=";
}

/// Whether the function is called anywhere in it.
bool calls(const Syntax& syntax, std::string_view function);

class Parser {
 public:
  explicit Parser(const Span& span) : tokens_(tokenize(span)) {}

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const;
  const Token& take();
  bool accept(std::string_view symbol);
  bool accept_word(std::string_view word);
  const Token& expect(std::string_view symbol, std::string_view remedy);
  const Token& expect_name(std::string_view remedy);

  /// Fails unless the statement ends here. Returns its comment.
  std::string expect_end();

  Syntax expression();
  Syntax subscripted_name(std::string_view remedy);

 private:
  Syntax chain(std::string_view word);
  Syntax negation();
  Syntax comparison();
  std::vector<Syntax> list();
  Syntax sum();
  Syntax product();
  Syntax signed_power();
  Syntax power();
  Syntax primary();
  Syntax argument(const Syntax& call);
  bool take_signs();
  void reject_adjacent_value() const;

  std::vector<Token> tokens_;
  std::size_t position_ = 0;
  int depth_ = 0;
};

/// Parses a text that holds one expression.
Syntax parse_expression(const Span& span);

}  // namespace episweep
