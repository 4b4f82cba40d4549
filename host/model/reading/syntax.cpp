#include "host/model/reading/syntax.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/support/text.hpp"

namespace episweep {
namespace {

Syntax compound(Syntax::Kind kind, std::vector<Syntax> operands, const Span& start) {
  Syntax syntax;
  syntax.kind = kind;
  syntax.span = start.through(operands.back().span);
  syntax.operands = std::move(operands);
  return syntax;
}

Syntax wrapped_in_sum(Syntax term, const Span& start) {
  std::vector<Syntax> terms;
  terms.push_back(std::move(term));
  return compound(Syntax::Kind::sum, std::move(terms), start);
}

std::string described(const Token& token) {
  return token.ends() ? "the end of the statement" : fmt::format("'{}'", token.span.text());
}

}  // namespace

Syntax number_syntax(double value, const Span& span) {
  return {Syntax::Kind::number, value, "", {}, false, span};
}

Syntax name_syntax(const std::string& name, const Span& span) {
  return {Syntax::Kind::name, 0, name, {}, false, span};
}

Syntax call_syntax(const std::string& function, const Syntax& argument) {
  return {Syntax::Kind::call, 0, function, {argument}, false, argument.span};
}

Syntax chain_syntax(Syntax::Kind kind, std::vector<Syntax> operands, const Span& span) {
  return {operands.empty() ? Syntax::Kind::number : kind, 0, "", std::move(operands), false, span};
}

Syntax inverted_if(bool inverted, Syntax syntax) {
  syntax.inverted = inverted;
  return syntax;
}

bool calls(const Syntax& syntax, std::string_view function) {
  return (syntax.kind == Syntax::Kind::call && syntax.text == function) ||
         std::ranges::any_of(syntax.operands,
                             [&](const Syntax& part) { return calls(part, function); });
}

const Token& Parser::peek(std::size_t ahead) const {
  return tokens_[std::min(position_ + ahead, tokens_.size() - 1)];
}

const Token& Parser::take() {
  const Token& token = peek();
  position_ = std::min(position_ + 1, tokens_.size() - 1);
  return token;
}

bool Parser::accept(std::string_view symbol) {
  const bool found = peek().is(symbol);
  if (found) {
    take();
  }
  return found;
}

bool Parser::accept_word(std::string_view word) {
  const bool found = peek().kind == Token::Kind::name && peek().text == word;
  if (found) {
    take();
  }
  return found;
}

const Token& Parser::expect(std::string_view symbol, std::string_view remedy) {
  if (!peek().is(symbol)) {
    peek().span.fail(fmt::format("expected '{}' but found {}", symbol, described(peek())), remedy);
  }
  return take();
}

const Token& Parser::expect_name(std::string_view remedy) {
  if (peek().kind != Token::Kind::name) {
    peek().span.fail("expected a name but found " + described(peek()), remedy);
  }
  return take();
}

std::string Parser::expect_end() {
  const Token& token = peek();
  if (!token.ends()) {
    const bool between_digits = token.is(",") && peek(1).kind == Token::Kind::number &&
                                tokens_[position_ - 1].kind == Token::Kind::number;
    token.span.fail(
        "unexpected " + described(token),
        between_digits
            ? "write numbers with a decimal point and no thousands separator"
            : "give each statement its own line; a line that ends in an operator goes on");
  }
  return take().text;
}

Syntax Parser::expression() { return chain("or"); }

/// `and` binds tighter than `or`.
Syntax Parser::chain(std::string_view word) {
  const Span start = peek().span;
  std::vector<Syntax> parts;
  do {
    parts.push_back(word == "or" ? chain("and") : negation());
  } while (accept_word(word));
  if (parts.size() == 1) {
    return std::move(parts[0]);
  }
  Syntax logic = compound(Syntax::Kind::logic, std::move(parts), start);
  logic.text = word;
  return logic;
}

/// Before an operator, `not` is a name like any other.
Syntax Parser::negation() {
  const Span start = peek().span;
  int count = 0;
  while ((peek(1).kind <= Token::Kind::number || peek(1).is("(")) && accept_word("not")) {
    ++count;
  }
  Syntax result = comparison();
  for (int i = count == 0 ? 0 : 2 - count % 2; i > 0; --i) {
    result = wrapped_in_sum(std::move(result), start);
    result.kind = Syntax::Kind::logic;
    result.text = "not";
  }
  return result;
}

std::vector<Syntax> Parser::list() {
  std::vector<Syntax> items;
  do {
    items.push_back(expression());
  } while (accept(","));
  expect("]", "close the square bracket");
  return items;
}

Syntax Parser::subscripted_name(std::string_view remedy) {
  const Token& token = expect_name(remedy);
  Syntax named = name_syntax(token.text, token.span);
  if (accept("[")) {
    named.subscripts = list();
    named.span = token.span.through(tokens_[position_ - 1].span);
    if (peek().is("[")) {
      peek().span.fail("a name has one pair of square brackets",
                       "separate its indices by commas, as in C[a, b]");
    }
  }
  return named;
}

Syntax Parser::comparison() {
  Syntax left = sum();
  for (const std::string_view sign : {"<", "<=", ">", ">=", "==", "!="}) {
    if (accept(sign)) {
      const Span start = left.span;
      std::vector<Syntax> sides;
      sides.push_back(std::move(left));
      sides.push_back(sum());
      Syntax compared = compound(Syntax::Kind::comparison, std::move(sides), start);
      compared.text = sign;
      if (peek().is("<") || peek().is("<=") || peek().is(">") || peek().is(">=")) {
        peek().span.fail("comparisons cannot be chained", "write `a < x and x < b`");
      }
      return compared;
    }
  }
  return left;
}

/// Returns whether the signs taken make a minus.
bool Parser::take_signs() {
  bool negative = false;
  while (peek().is("+") || peek().is("-")) {
    negative = negative != take().is("-");
  }
  return negative;
}

Syntax Parser::sum() {
  const Span start = peek().span;
  std::vector<Syntax> terms;
  do {
    const bool negative = take_signs();
    terms.push_back(inverted_if(negative, product()));
  } while (peek().is("+") || peek().is("-"));
  if (terms.size() == 1 && !terms[0].inverted) {
    return std::move(terms[0]);
  }
  return compound(Syntax::Kind::sum, std::move(terms), start);
}

Syntax Parser::product() {
  const Span start = peek().span;
  std::vector<Syntax> factors;
  factors.push_back(power());
  while (peek().is("*") || peek().is("/")) {
    const bool divides = take().is("/");
    factors.push_back(inverted_if(divides, signed_power()));
  }
  if (factors.size() == 1) {
    return std::move(factors[0]);
  }
  return compound(Syntax::Kind::product, std::move(factors), start);
}

Syntax Parser::signed_power() {
  const Span start = peek().span;
  return take_signs() ? wrapped_in_sum(inverted_if(true, power()), start) : power();
}

Syntax Parser::power() {
  const Span start = peek().span;
  if (++depth_ > limits::bracket_depth) {
    start.fail(fmt::format("brackets and powers nest more than {} deep", limits::bracket_depth),
               "give some parts names of their own");
  }
  Syntax base = primary();
  reject_adjacent_value();
  if (accept("^")) {
    std::vector<Syntax> operands;
    operands.push_back(std::move(base));
    operands.push_back(signed_power());
    base = compound(Syntax::Kind::power, std::move(operands), start);
  }
  --depth_;
  return base;
}

Syntax Parser::primary() {
  const Token& token = peek().kind == Token::Kind::name ? peek() : take();
  if (token.kind == Token::Kind::text) {
    return {Syntax::Kind::text, 0, token.text, {}, false, token.span};
  }
  if (token.is("[")) {
    return compound(Syntax::Kind::list, list(), token.span);
  }
  if (token.kind == Token::Kind::number) {
    return number_syntax(token.number, token.span);
  }
  constexpr std::string_view close_it = "close the bracket, and write numbers with a decimal point";
  if (token.is("(")) {
    Syntax inner = wrapped_in_sum(expression(), token.span);
    inner.span = token.span.through(expect(")", close_it).span);
    return inner;
  }
  if (token.kind != Token::Kind::name) {
    token.span.fail("expected a number, a name or '(' but found " + described(token),
                    "complete the expression");
  }
  Syntax named = subscripted_name("");
  if (accept("(")) {
    named.kind = Syntax::Kind::call;
    if (!peek().is(")")) {
      do {
        named.operands.push_back(argument(named));
      } while (accept(","));
    }
    named.span = token.span.through(expect(")", close_it).span);
  }
  return named;
}

/// Only a call that names a file takes arguments by name.
Syntax Parser::argument(const Syntax& call) {
  const bool is_word = peek().kind == Token::Kind::name || peek().kind == Token::Kind::text;
  if (call.operands.empty() || call.operands[0].kind != Syntax::Kind::text || !is_word ||
      !peek(1).is("=")) {
    return expression();
  }
  const Token name = take();
  take();
  Syntax pair =
      compound(Syntax::Kind::list,
               {{Syntax::Kind::text, 0, name.text, {}, false, name.span}, expression()}, name.span);
  pair.text = "=";
  return pair;
}

void Parser::reject_adjacent_value() const {
  const Token& next = peek();
  if (next.kind != Token::Kind::name && next.kind != Token::Kind::number && !next.is("(")) {
    return;
  }
  if (std::ranges::count(Names{"and", "or", "from", "until"}, next.text) > 0) {
    return;
  }
  if (next.text == "in" && peek(2).text.starts_with("stage")) {
    return;
  }
  const Token& before = tokens_[position_ - 1];
  if (next.span.line() != before.span.line()) {
    next.span.fail("this line goes on from the one before, with no operator between them",
                   "is a bracket left open above?");
  }
  next.span.fail("an operator is missing before " + described(next),
                 fmt::format("write `{}*{}`", before.span.text(), next.span.text()));
}

Syntax parse_expression(const Span& span) {
  Parser parser(span);
  Syntax syntax = parser.expression();
  parser.expect_end();
  if (parser.peek().kind != Token::Kind::end_of_text) {
    parser.peek().span.fail("there is more after the expression", "give just one");
  }
  return syntax;
}

}  // namespace episweep
