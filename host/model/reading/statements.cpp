#include "host/model/reading/statements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <map>
#include <utility>

#include "host/model/reading/labelled_tables.hpp"
#include "host/support/limits.hpp"

namespace episweep {
namespace {

using Kind = Statement::Kind;

bool is_whole(const Token& token) {
  return token.kind == Token::Kind::number && token.number == std::floor(token.number) &&
         token.number < 1e9;
}

constexpr std::string_view index_forms =
    "write `index a, b = child, adult, old` or `index a = 1..16`";

constexpr std::string_view flow_forms =
    "write each flow on its own line, as `S -> I: RATE`, `-> S: RATE`, `S -> : RATE` or "
    "`name = A + B -> C: RATE`";

class StatementReader {
 public:
  explicit StatementReader(const Span& text) : parser_(text) {}

  Statements read() {
    while (parser_.peek().kind != Token::Kind::end_of_text) {
      read_statement();
    }
    return std::move(result_);
  }

 private:
  /// Where the symbol first stands in the rest of the statement.
  [[nodiscard]] std::optional<std::size_t> place_of(std::string_view symbol) const {
    std::size_t ahead = 0;
    while (!parser_.peek(ahead).ends() && !parser_.peek(ahead).is(symbol)) {
      ++ahead;
    }
    return parser_.peek(ahead).is(symbol) ? std::optional(ahead) : std::nullopt;
  }

  [[nodiscard]] bool has_colon() const { return place_of(":").has_value(); }

  /// A word is a keyword only where a name could not stand.
  void read_statement() {
    static const std::map<std::string, Kind> keywords{
        {"param", Kind::parameter},         {"data", Kind::data},
        {"nonnegative", Kind::nonnegative}, {"infected", Kind::infected},
        {"infections", Kind::infections},   {"disease_free", Kind::disease_free}};
    const Token first = parser_.peek();
    if (first.is("+") || first.is("-") || first.is("*")) {
      first.span.fail("a statement cannot start with an operator",
                      "to go on from the line before, move the operator to that line's end");
    }
    const bool is_keyword =
        first.kind == Token::Kind::name &&
        (parser_.peek(1).kind == Token::Kind::name || parser_.peek(1).kind == Token::Kind::number);
    if (place_of("->")) {
      read_flow();
    } else if (std::ranges::count(Names{"at", "every", "when", "together"}, first.text) > 0 &&
               (is_keyword || has_colon())) {
      read_event();
    } else if (!is_keyword) {
      read_definition();
    } else if (parser_.accept_word("index")) {
      read_index();
    } else if (keywords.contains(first.text)) {
      read_list(keywords.at(parser_.take().text));
    } else {
      if (first.text == "if") {
        first.span.fail(
            "unknown statement 'if'",
            "write an event as `when I > 5: ...`, or a choice as `x = if(I > 5, a, b)`");
      }
      Names known{"index", "at", "every", "when"};
      std::ranges::transform(keywords, std::back_inserter(known),
                             [](const auto& entry) { return entry.first; });
      const auto near = closest_name(first.text, known);
      first.span.fail("unknown statement '" + first.text + "'",
                      near ? "did you mean '" + *near + "'?" : std::string(statement_forms));
    }
  }

  void read_list(Kind kind) {
    do {
      Statement statement{
          kind, parser_.subscripted_name("list states, separated by commas"), {}, ""};
      if (!statement.is_mark()) {
        parser_.expect("=", statement_forms);
        statement.value = parser_.expression();
      }
      result_.named.push_back(std::move(statement));
    } while (result_.named.back().is_remark() && parser_.accept(","));
    result_.named.back().description = parser_.expect_end();
  }

  void read_definition() {
    Statement statement{Kind::expression, parser_.subscripted_name(statement_forms), {}, ""};
    Syntax& name = statement.target;
    if (parser_.accept("'")) {
      statement.kind = Kind::state;
    } else if (name.text.starts_with('d') && parser_.accept("/")) {
      if (!parser_.accept_word("dt")) {
        parser_.peek().span.fail("derivatives are taken by t", "write `" + name.text + "/dt`");
      }
      statement.kind = Kind::state;
      name.text.erase(0, 1);
      name.span = {name.span.source, name.span.offset + 1, name.span.length - 1};
      if (!is_name(name.text)) {
        name.span.fail("the state's name is missing or starts with a digit", "write `dx/dt = ...`");
      }
    } else if (parser_.accept("(")) {
      const Token& time = parser_.take();
      if (time.text == "t" && parser_.peek(1).is("/")) {
        time.span.fail("a derivative is written without (t)", "write `" + name.text + "/dt = ...`");
      }
      if (time.kind != Token::Kind::number || time.number != 0 || !parser_.accept(")")) {
        time.span.fail(
            "only an initial value has brackets on the left",
            fmt::format("write `{0}(0) = ...` for the value at the start, or `{0} = ...`",
                        name.text));
      }
      statement.kind = Kind::initial_value;
    }
    parser_.expect("=", statement_forms);
    statement.value = parser_.expression();
    statement.description = parser_.expect_end();
    result_.named.push_back(std::move(statement));
  }

  void read_flow() {
    FlowStatement flow{.span = parser_.peek().span};
    if (place_of("=").value_or(SIZE_MAX) < place_of("->")) {
      flow.name = parser_.subscripted_name(flow_forms);
      parser_.expect("=", flow_forms);
    }
    flow.sources = read_ends("->");
    flow.targets = read_ends(":");
    if (flow.sources.empty() && flow.targets.empty()) {
      flow.span.fail("this flow joins no states", flow_forms);
    }
    flow.rate = parser_.expression();
    flow.span = flow.span.through(flow.rate.span);
    if (parser_.accept_word("in")) {
      const Token count = parser_.take();
      if (!is_whole(count) || count.number < 1 || count.number > limits::stages) {
        count.span.fail("this is no number of stages",
                        fmt::format("write a whole number from 1 to {}", limits::stages));
      }
      flow.stages = static_cast<int>(count.number);
      if (!parser_.accept_word("stages") && !parser_.accept_word("stage")) {
        parser_.expect("stages", "write `in 3 stages`");
      }
    }
    if (parser_.peek().is("->")) {
      parser_.peek().span.fail("a flow has one arrow", "give each flow its own line");
    }
    flow.description = parser_.expect_end();
    result_.flows.push_back(std::move(flow));
  }

  std::vector<FlowStatement::End> read_ends(std::string_view closing) {
    std::vector<FlowStatement::End> ends;
    for (bool has_more = !parser_.peek().is(closing); has_more; has_more = parser_.accept("+")) {
      int count = 1;
      if (const Token number = parser_.peek(); number.kind == Token::Kind::number) {
        if (number.number == 0) {
          number.span.fail("a flow's side cannot be 0", "leave it empty, as in `S -> : mu*S`");
        }
        if (!is_whole(number) || number.number < 1 || number.number > limits::moved_by_a_flow) {
          number.span.fail(fmt::format("a flow moves a whole number of each state, from 1 to {}",
                                       limits::moved_by_a_flow),
                           "put any share into the rate");
        }
        count = static_cast<int>(parser_.take().number);
        parser_.expect("*", "write `2*P`");
      }
      ends.push_back({parser_.subscripted_name(flow_forms), count});
    }
    parser_.expect(closing, flow_forms);
    return ends;
  }

  void read_event() {
    constexpr std::string_view forms =
        "write `at t = 30: S = 0.6*S`, `every 365 from 100: ...` or `when I > 5000: ...`";
    if (!has_colon()) {
      parser_.peek().span.fail("an event needs a colon before what it assigns", forms);
    }
    Event event;
    event.together = parser_.accept_word("together");
    if (parser_.accept_word("at") && parser_.accept_word("t")) {
      parser_.expect("=", forms);
      event.head.push_back(parser_.expression());
    } else if (parser_.accept_word("every")) {
      event.kind = Event::Kind::every;
      event.head.push_back(parser_.expression());
      if (!parser_.accept_word("from")) {
        parser_.peek().span.fail("`every` needs its first time", "write `every 365 from 100: ...`");
      }
      event.head.push_back(parser_.expression());
      if (parser_.accept_word("until")) {
        event.head.push_back(parser_.expression());
      }
    } else if (parser_.accept_word("when")) {
      event.kind = Event::Kind::when;
      event.head.push_back(parser_.expression());
    } else {
      parser_.peek().span.fail("this is no kind of event", forms);
    }
    parser_.expect(":", forms);
    do {
      Syntax target = parser_.subscripted_name("name a state to assign");
      parser_.expect("=", forms);
      event.assignments.push_back({Kind::expression, std::move(target), parser_.expression(), ""});
    } while (parser_.accept(","));
    parser_.expect_end();
    result_.events.push_back(std::move(event));
  }

  void read_index() {
    IndexStatement index;
    do {
      index.names.push_back(parser_.expect_name(index_forms));
    } while (parser_.accept(","));
    parser_.expect("=", index_forms);
    if (parser_.peek().text == "labels" && parser_.peek(1).is("(")) {
      index.column = parser_.expression();
    } else {
      do {
        read_labels(index.labels);
      } while (parser_.accept(","));
    }
    parser_.expect_end();
    result_.indices.push_back(std::move(index));
  }

  /// One label, or a range of them.
  void read_labels(Names& labels) {
    const Token first = parser_.take();
    if (first.kind == Token::Kind::text) {
      add_label(labels, normal_name(trimmed(first.text)), first.span);
      return;
    }
    const Token last = parser_.accept("..") ? parser_.take() : first;
    const bool word = first.kind == Token::Kind::name && last.span.offset == first.span.offset;
    if (first.is("<") || parser_.peek().is("-") || parser_.peek().is("+") ||
        parser_.peek().kind == Token::Kind::name) {
      first.span.through(parser_.peek().span)
          .fail("a label without quotes is one name or whole number",
                R"(write an age band like "0-4" or "75+", and put commas between labels)");
    }
    if (!word && (!is_whole(first) || !is_whole(last) || last.number < first.number)) {
      first.span.through(last.span).fail(
          "a label is a name, a whole number or text in quotes, and a range rises", index_forms);
    }
    for (int i = 0; i <= last.number - first.number; ++i) {
      add_label(labels, word ? first.text : fmt::format("{:.0f}", first.number + i), first.span);
    }
  }

  Parser parser_;
  Statements result_;
};

}  // namespace

Statements parse_statements(const Span& text) { return StatementReader(text).read(); }

}  // namespace episweep
