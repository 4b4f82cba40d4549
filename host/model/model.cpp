#include "host/model/model.hpp"

#include <fmt/core.h>

#include <utility>

#include "host/model/binding.hpp"
#include "host/support/embedded.hpp"
#include "host/support/errors.hpp"

namespace episweep {
namespace {

using Kind = Definition::Kind;

constexpr std::string_view statement_forms =
    "write `param a = 1`, `name = ...`, `dx/dt = ...`, `x' = ...`, `x(0) = ...` or `nonnegative x`";

bool is_word(const Token& token, std::string_view word) {
  return token.kind == Token::Kind::name && token.text == word;
}

/// "dS" of "dS/dt", as the token "S".
Token without_d(Token token) {
  token.text.erase(0, 1);
  token.span.offset += 1;
  token.span.length -= 1;
  if (!is_name(token.text)) {
    token.span.fail("the state's name is missing or starts with a digit", "write `dx/dt = ...`");
  }
  return token;
}

}  // namespace

Model::Model(SourcePtr source) : source_(std::move(source)) {
  const Span all{source_, 0, source_->text.size()};
  Parser parser(all);
  std::vector<Remark> remarks;
  while (parser.peek().kind != Token::Kind::end_of_text) {
    read_statement(parser, remarks);
  }
  if (definitions_.empty()) {
    all.fail("the model is empty", statement_forms);
  }
  check_initial_values();
  for (const bool lists : {true, false}) {
    for (const Remark& remark : remarks) {
      if (remark.value.has_value() != lists) {
        apply(remark);
      }
    }
  }
  check_definitions(*this);
}

void Model::read_statement(Parser& parser, std::vector<Remark>& remarks) {
  if (parser.peek().is("+") || parser.peek().is("-") || parser.peek().is("*")) {
    parser.peek().span.fail("a statement cannot start with an operator",
                            "to go on from the line before, move the operator to that line's end");
  }
  const Token first = parser.expect_name(statement_forms);
  const bool is_keyword = parser.peek().kind == Token::Kind::name;
  if (is_keyword && first.text == "param") {
    define(Kind::parameter, parser.take(), parser);
  } else if (is_keyword && (first.text == "nonnegative" || first.text == "infected")) {
    do {
      remarks.push_back({first.text, parser.expect_name("list states, separated by commas"), {}});
    } while (parser.accept(","));
    parser.expect_end();
  } else if (is_keyword && (first.text == "infections" || first.text == "disease_free")) {
    do {
      const Token state = parser.expect_name("name a state");
      parser.expect("=", "write `" + first.text + " " + state.text + " = ...`");
      remarks.push_back({first.text, state, parser.expression()});
    } while (parser.accept(","));
    parser.expect_end();
  } else if (is_keyword) {
    first.span.fail(
        "unknown statement '" + first.text + "'",
        suggestion(first.text, {"param", "nonnegative", "infected", "infections", "disease_free"},
                   statement_forms));
  } else if (parser.accept("'")) {
    define(Kind::state, first, parser);
  } else if (first.text.starts_with('d') && parser.accept("/")) {
    if (!is_word(parser.peek(), "dt")) {
      parser.peek().span.fail("derivatives are taken by t", "write `" + first.text + "/dt`");
    }
    parser.take();
    define(Kind::state, without_d(first), parser);
  } else if (parser.accept("(")) {
    const Token& time = parser.take();
    if (time.kind != Token::Kind::number || time.number != 0 || !parser.accept(")")) {
      time.span.fail("only an initial value has brackets on the left",
                     fmt::format("write `{0}(0) = ...` for the value at the start, or `{0} = ...`",
                                 first.text));
    }
    define(Kind::initial_value, first, parser);
  } else {
    define(Kind::expression, first, parser);
  }
}

void Model::apply(const Remark& remark) {
  Definition& state = state_named(remark.state, "`" + remark.keyword + "` is for states");
  if (!remark.value) {
    (remark.keyword == "infected" ? state.infected : state.nonnegative) = true;
    return;
  }
  const bool infections = remark.keyword == "infections";
  if (state.infected != infections) {
    remark.state.span.fail("'" + state.name +
                               (infections ? "' is not listed as infected"
                                           : "' is infected, so it is 0 without disease"),
                           infections ? "add it to the line `infected ...`" : "remove this line");
  }
  std::optional<Syntax>& value = infections ? state.infections : state.disease_free;
  if (value) {
    remark.state.span.fail(
        fmt::format("'{}' has its `{}` on line {}", state.name, remark.keyword, value->span.line()),
        "give it one line");
  }
  value = remark.value;
}

void Model::define(Kind kind, const Token& name, Parser& parser) {
  if (name.text == "t") {
    name.span.fail("'t' is the time, and cannot be defined", "choose another name");
  }
  parser.expect("=", statement_forms);
  Definition definition;
  definition.kind = kind;
  definition.name = kind == Kind::initial_value ? initial_name(name.text) : name.text;
  definition.span = name.span;
  definition.value = parser.expression();
  definition.description = parser.expect_end();
  if (const Definition* earlier = find(definition.name)) {
    const bool meant_initial = (kind == Kind::state) != (earlier->kind == Kind::state);
    name.span.fail(
        fmt::format("'{}' is already defined on line {}", definition.name, earlier->span.line()),
        meant_initial ? "for a state's initial value, write `" + name.text + "(0) = ...`"
                      : "remove or rename one of them");
  }
  if (kind == Kind::state) {
    states_.push_back(definition.name);
    if (states_.size() > limits::states) {
      name.span.fail(fmt::format("a model may have {} states at most", limits::states),
                     "merge some groups");
    }
  }
  places_[definition.name] = definitions_.size();
  definitions_.push_back(std::move(definition));
}

Definition& Model::state_named(const Token& name, std::string_view remedy) {
  const auto place = places_.find(name.text);
  if (place == places_.end() || definitions_[place->second].kind != Kind::state) {
    name.span.fail("'" + name.text + "' is not a state: it has no derivative",
                   place == places_.end() ? suggestion(name.text, states_, remedy) : remedy);
  }
  return definitions_[place->second];
}

void Model::check_initial_values() {
  for (const Definition& definition : definitions_) {
    if (definition.kind == Kind::initial_value) {
      const std::string state = normal_name(definition.span.text());
      state_named({Token::Kind::name, state, 0, definition.span},
                  fmt::format("add `d{0}/dt = ...`, or write `param {0} = ...`", state));
    }
  }
  for (const auto& state : states_) {
    if (find(initial_name(state)) == nullptr) {
      at(state).span.fail("the state '" + state + "' has no initial value",
                          "add a line `" + state + "(0) = ...`");
    }
  }
}

Names Model::usual_names() const { return states_.empty() ? names_of(Kind::expression) : states_; }

const Definition* Model::find(const std::string& name) const {
  const auto place = places_.find(name);
  return place == places_.end() ? nullptr : &definitions_[place->second];
}

const Definition& Model::at(const std::string& name) const {
  return definitions_[places_.at(name)];
}

Names Model::names_of(Kind kind) const {
  Names names;
  for (const Definition& definition : definitions_) {
    if (definition.kind == kind) {
      names.push_back(definition.name);
    }
  }
  return names;
}

const Definition& Model::settable(std::string_view name, const Span& span) const {
  std::string spelling = normal_name(name);
  std::erase(spelling, ' ');
  const Definition* definition = find(spelling);
  if (definition == nullptr) {
    Names known = names_of(Kind::parameter);
    for (const auto& state : states_) {
      known.push_back(initial_name(state));
    }
    span.fail("the model has no parameter '" + spelling + "'", suggestion(spelling, known));
  }
  if (definition->kind == Kind::state) {
    span.fail("'" + spelling + "' is a state, not a parameter",
              "for its initial value write \"" + initial_name(spelling) + "\", with the quotes");
  }
  if (!definition->is_settable()) {
    span.fail("'" + spelling + "' is a named expression, not a parameter",
              "write `param " + spelling + " = ...` in the model");
  }
  return *definition;
}

SourcePtr find_model(const std::string& name, const std::filesystem::path& folder) {
  if (const auto text = embedded_text("models/" + name + ".model")) {
    return make_source(name + ".model", *text);
  }
  std::error_code unknown;
  const bool missing = !std::filesystem::exists(folder / name, unknown) && !unknown;
  return missing || name.empty() ? nullptr : read_source(folder / name, "model");
}

std::string model_remedy(const std::string& name, const std::filesystem::path& folder) {
  std::error_code ignored;
  if (std::filesystem::exists(folder / (name + ".model"), ignored)) {
    return "did you mean '" + name + ".model'?";
  }
  const Names shipped = embedded_names("models");
  return suggestion(name, shipped, "give a model file's path, or one of " + joined(shipped));
}

Model load_model(const std::string& name) {
  SourcePtr source = find_model(name, "");
  if (!source) {
    throw InputError("there is no shipped model or file '" + name + "': " + model_remedy(name, ""));
  }
  return Model(std::move(source));
}

}  // namespace episweep
