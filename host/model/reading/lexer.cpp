#include "host/model/reading/lexer.hpp"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

#include "host/support/text.hpp"

namespace episweep {
namespace {

struct Character {
  utf8proc_int32_t code;
  std::size_t bytes;
};

Character first_character(std::string_view text) {
  utf8proc_int32_t code = 0;
  const auto used = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                     std::ssize(text), &code);
  return used > 0 ? Character{code, static_cast<std::size_t>(used)} : Character{0, 1};
}

bool starts_name(utf8proc_int32_t code) {
  const auto category = utf8proc_category(code);
  // Modifier letters are left out: the raised ones would pass for powers, and U+02BC for a prime.
  return code == '_' || (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO &&
                         category != UTF8PROC_CATEGORY_LM);
}

bool continues_name(utf8proc_int32_t code) {
  const auto category = utf8proc_category(code);
  const bool subscript = (code >= 0x2080 && code <= 0x2089) || (code >= 0x2090 && code <= 0x209C) ||
                         (code >= 0x1D62 && code <= 0x1D6A);
  return starts_name(code) || subscript || category == UTF8PROC_CATEGORY_ND ||
         category == UTF8PROC_CATEGORY_MN || category == UTF8PROC_CATEGORY_MC;
}

std::size_t name_length(std::string_view text) {
  if (!starts_name(first_character(text).code)) {
    return 0;
  }
  std::size_t length = 0;
  while (length < text.size() && continues_name(first_character(text.substr(length)).code)) {
    length += first_character(text.substr(length)).bytes;
  }
  return length;
}

bool is_space(utf8proc_int32_t code) {
  return code == '\t' || code == '\f' || code == 0x200B || code == 0x2060 ||
         utf8proc_category(code) == UTF8PROC_CATEGORY_ZS;
}

bool is_digit(std::string_view text, std::size_t at) {
  return at < text.size() && text[at] >= '0' && text[at] <= '9';
}

/// Spellings and their meanings; a longer one comes before any that it starts with.
constexpr std::array<std::pair<std::string_view, std::string_view>, 38> symbols{{
    {"->", "->"}, {"→", "->"}, {"..", ".."}, {"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="},
    {"!=", "!="}, {"+", "+"},  {"-", "-"},   {"*", "*"},  {"/", "/"},   {"^", "^"},   {"(", "("},
    {")", ")"},   {"[", "["},  {"]", "]"},   {",", ","},  {"=", "="},   {"<", "<"},   {">", ">"},
    {"'", "'"},   {":", ":"},  {"−", "-"},   {"–", "-"},  {"·", "*"},   {"⋅", "*"},   {"∙", "*"},
    {"×", "*"},   {"∗", "*"},  {"÷", "/"},   {"∕", "/"},  {"≤", "<="},  {"≥", ">="},  {"≠", "!="},
    {"′", "'"},   {"’", "'"},  {";", ";"},
}};

std::string_view remedy_for_stray(utf8proc_int32_t code) {
  switch (code) {
    case '%':
      return "write 0.05 for 5%; a comment starts with #";
    case '{':
    case '}':
      return "use round brackets";
    case '&':
    case '|':
    case '!':
      return "write `and`, `or` or `not`";
    case '.':
      return "only numbers hold a point: write beta_h for beta.h, and exp(x) for np.exp(x)";
    case '\\':
    case '$':
      return "LaTeX is not read: write equations like `dS/dt = -beta*S*I`";
    default:
      return utf8proc_category(code) == UTF8PROC_CATEGORY_NO ||
                     utf8proc_category(code) == UTF8PROC_CATEGORY_LM
                 ? "write a power with ^, as in x^2"
                 : "remove it";
  }
}

class Lexer {
 public:
  explicit Lexer(const Span& span) : span_(span), rest_(span.text()) {}

  std::vector<Token> run() {
    while (!rest_.empty()) {
      const Character next = first_character(rest_);
      if (is_space(next.code)) {
        take(next.bytes);
      } else if (next.code == '#') {
        const Span comment = take(std::min(rest_.find('\n'), rest_.size()));
        comment_ = comment_.empty() ? trimmed(comment.text().substr(1)) : comment_;
      } else if (next.code == '\n') {
        end_line();
        take(1);
      } else if (is_digit(rest_, 0) || (next.code == '.' && is_digit(rest_, 1))) {
        read_number();
      } else if (next.code == '"' || next.code == 0x201C) {
        read_text(next);
      } else if (starts_name(next.code)) {
        read_name();
      } else {
        read_symbol(next);
      }
    }
    if (!open_brackets_.empty()) {
      open_brackets_.back().fail("this bracket is never closed", "add the closing bracket");
    }
    end_statement();
    tokens_.push_back({Token::Kind::end_of_text, "", 0, take(0)});
    return std::move(tokens_);
  }

 private:
  Span take(std::size_t bytes) {
    Span taken{span_.source, span_.offset + span_.length - rest_.size(), bytes};
    rest_.remove_prefix(bytes);
    return taken;
  }

  void end_line() {
    const bool after_operator = !tokens_.empty() && tokens_.back().kind == Token::Kind::symbol &&
                                !tokens_.back().is(")") && !tokens_.back().is("]") &&
                                !tokens_.back().is("'");
    if (open_brackets_.empty() && !after_operator) {
      end_statement();
    }
  }

  void end_statement() {
    if (!tokens_.empty() && !tokens_.back().ends()) {
      const Span& last = tokens_.back().span;
      tokens_.push_back({Token::Kind::end_of_statement, std::string(comment_), 0,
                         Span{last.source, last.offset + last.length, 0}});
    }
    comment_ = {};
  }

  void read_number() {
    std::size_t length = rest_.find_first_not_of("0123456789.");
    length = std::min({length, rest_.size(), rest_.substr(0, length).find("..")});
    std::string digits(rest_.substr(0, length));
    if (length < rest_.size() && (rest_[length] == 'e' || rest_[length] == 'E')) {
      for (const std::string_view sign : {"", "+", "-", "−"}) {
        const std::size_t from = length + 1 + sign.size();
        if (rest_.substr(length + 1).starts_with(sign) && is_digit(rest_, from)) {
          length = std::min(rest_.find_first_not_of("0123456789", from), rest_.size());
          digits += sign.empty() || sign == "+" ? "e" : "e-";
          digits += rest_.substr(from, length - from);
          break;
        }
      }
    }
    const Span span = take(length);
    const auto value = parse_number(digits);
    if (!value) {
      span.fail("this is not a number that float64 can hold",
                "write numbers like 1500, 0.25 or 1e-6, without thousands separators");
    }
    tokens_.push_back({Token::Kind::number, digits, *value, span});
  }

  void read_text(Character quote) {
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    const std::string_view closing = quote.code == '"' ? "\"" : "”";
    const std::size_t end = line.find(closing, quote.bytes);
    if (end == std::string_view::npos) {
      take(quote.bytes).fail("this quote is never closed", "close it on the same line");
    }
    tokens_.push_back({Token::Kind::text, std::string(line.substr(quote.bytes, end - quote.bytes)),
                       0, take(end + closing.size())});
  }

  void read_name() {
    const Span span = take(name_length(rest_));
    if (span.length > limits::name_bytes) {
      span.fail(fmt::format("a name may have {} bytes at most", limits::name_bytes), "shorten it");
    }
    tokens_.push_back({Token::Kind::name, normal_name(span.text()), 0, span});
  }

  void read_symbol(Character next) {
    if (rest_.starts_with("//") || rest_.starts_with("/*")) {
      take(2).fail("this is no operator", "a comment starts with #");
    }
    for (const auto& [spelling, meaning] : symbols) {
      if (rest_.starts_with(spelling)) {
        add_symbol(meaning, take(spelling.size()));
        return;
      }
    }
    const Span span = take(next.bytes);
    span.fail(fmt::format("unexpected character '{}' (U+{:04X})", span.text(), next.code),
              remedy_for_stray(next.code));
  }

  void add_symbol(std::string_view symbol, const Span& span) {
    if (symbol == ";" && open_brackets_.empty()) {
      end_statement();
      return;
    }
    if (symbol == "(" || symbol == "[") {
      open_brackets_.push_back(span);
    } else if (symbol == ")" || symbol == "]") {
      if (open_brackets_.empty()) {
        span.fail("this bracket closes nothing", "remove it, or add the opening bracket");
      }
      open_brackets_.pop_back();
    }
    tokens_.push_back({Token::Kind::symbol, std::string(symbol), 0, span});
  }

  Span span_;
  std::string_view rest_;
  std::string_view comment_;
  std::vector<Span> open_brackets_;
  std::vector<Token> tokens_;
};

}  // namespace

std::vector<Token> tokenize(const Span& span) { return Lexer(span).run(); }

bool is_name(std::string_view text) {
  return !text.empty() && text.size() <= limits::name_bytes && name_length(text) == text.size();
}

}  // namespace episweep
