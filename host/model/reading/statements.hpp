// A model's statements as they were written, before groups are expanded and names are checked.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/model/reading/lexer.hpp"
#include "host/model/reading/syntax.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// A statement that gives one name a value, or says something of a state.
struct Statement {
  enum class Kind : std::uint8_t {
    parameter,
    expression,
    state,
    initial_value,
    data,
    // Remarks on a state. The first two have no value.
    nonnegative,
    infected,
    infections,
    disease_free,
  };

  Kind kind = Kind::parameter;
  Syntax target;  // a name, perhaps with subscripts
  Syntax value;
  std::string description;
  std::string array;       // that it gives an entry of, once it is expanded
  Data data = Data::none;  // of such an entry

  /// Whether it only lists a state, as `nonnegative` does.
  [[nodiscard]] bool is_mark() const { return kind == Kind::nonnegative || kind == Kind::infected; }

  /// Whether it says something of a state that is defined elsewhere.
  [[nodiscard]] bool is_remark() const {
    return is_mark() || kind == Kind::infections || kind == Kind::disease_free;
  }
};

struct Event {
  enum class Kind : std::uint8_t { at, every, when };

  Kind kind = Kind::at;
  /// The time; or the period, the first time and perhaps the last; or the condition.
  std::vector<Syntax> head;
  std::vector<Statement> assignments;
  bool together = false;  // its values are taken when it falls due, and not when its turn comes
};

/// name = A + B -> C: rate in 3 stages
struct FlowStatement {
  struct End {
    Syntax state;
    int count = 1;
    std::string array;  // once it is expanded
  };

  std::optional<Syntax> name;
  std::vector<End> sources;
  std::vector<End> targets;
  Syntax rate;
  int stages = 0;  // if they are given
  Span span;
  std::string description;
  std::string array;  // of the name, once it is expanded
};

struct IndexStatement {
  std::vector<Token> names;
  Names labels;
  std::optional<Syntax> column;  // labels(FILE, HEADING), in place of those
};

struct Statements {
  std::vector<Statement> named;
  std::vector<FlowStatement> flows;
  std::vector<Event> events;
  std::vector<IndexStatement> indices;
};

Statements parse_statements(const Span& text);

constexpr std::string_view statement_forms =
    "write `param a = 1`, `name = ...`, `dx/dt = ...`, `x' = ...`, `S -> I: ...` or `x(0) = ...`";

}  // namespace episweep
