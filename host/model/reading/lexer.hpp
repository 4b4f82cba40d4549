// Splits a model's text into tokens.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/source.hpp"

namespace episweep {

struct Token {
  enum class Kind : std::uint8_t { name, number, text, symbol, end_of_statement, end_of_text };

  Kind kind = Kind::end_of_text;
  std::string
      text;  // a name's normal spelling; a symbol in ASCII; the comment that ends a statement
  double number = 0;
  Span span;

  [[nodiscard]] bool is(std::string_view symbol) const {
    return kind == Kind::symbol && text == symbol;
  }
  [[nodiscard]] bool ends() const {
    return kind == Kind::end_of_statement || kind == Kind::end_of_text;
  }
};

/// A line goes on inside brackets and after an operator. The last token is `end_of_text`.
std::vector<Token> tokenize(const Span& span);

/// Whether `text` is one name of the model language.
bool is_name(std::string_view text);

}  // namespace episweep
