#include "host/model/model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "host/model/binding.hpp"
#include "host/model/new_infections.hpp"
#include "host/support/embedded.hpp"
#include "host/support/errors.hpp"
#include "host/tables/table_file.hpp"

namespace episweep {
namespace {

using Kind = Definition::Kind;

SourcePtr open_beside(const Source& model, const Syntax& name) {
  if (name.kind != Syntax::Kind::text) {
    name.span.fail("expected a file's name", "put it in double quotes");
  }
  const auto shipped = embedded_text("models/" + name.text);
  const std::filesystem::path path = std::filesystem::path(model.name).parent_path() / name.text;
  std::error_code unknown;
  const bool exists = std::filesystem::is_regular_file(file_of_table(path), unknown);
  // A copy of a shipped model finds the shipped tables too, until it is given its own.
  if (shipped && (!exists || embedded_text("models/" + model.name) == model.text)) {
    return make_source(name.text, *shipped);
  }
  if (!exists) {
    name.span.fail("there is no file '" + path.string() + "'",
                   "the path is relative to the model's folder");
  }
  return read_table(path, "data table");
}

}  // namespace

Model::Model(SourcePtr source, const std::map<std::string, std::string>& recorded,
             Calendar calendar)
    : source_(std::move(source)), calendar_(calendar) {
  const Span all{source_, 0, source_->text.size()};
  const Statements written = parse_statements(all);
  const FileOpener open = [&](const Syntax& name) {
    SourcePtr& file = files_[name.text];
    if (!file) {
      file = recorded.contains(name.text) ? make_source(name.text, recorded.at(name.text))
                                          : open_beside(*source_, name);
    }
    return file;
  };
  groups_ = Groups(written, open);
  events_ = groups_.expanded(written.events);
  std::vector<Statement> remarks;
  std::vector<Statement> statements = groups_.expanded(written.named);
  written_flows_ = written.flows;
  flows_ = apply_flows(groups_.expanded(written.flows), statements, events_);
  for (Statement& statement : statements) {
    if (statement.kind == Kind::data) {
      tables_.push_back(read_data_table(statement, open, calendar_));
    }
    if (!statement.is_remark()) {
      define(std::move(statement));
    } else {
      remarks.push_back(std::move(statement));
    }
  }
  for (const std::string& state : flows_.states) {
    definitions_[places_.at(state)].has_flows = definitions_[places_.at(state)].nonnegative = true;
  }
  if (definitions_.empty()) {
    all.fail("the model is empty", statement_forms);
  }
  check_events();
  check_initial_values();
  for (const bool lists : {true, false}) {
    for (const Statement& remark : remarks) {
      if (remark.is_mark() == lists) {
        apply(remark);
      }
    }
  }
  check_definitions(*this);
  if (std::ranges::count(remarks, Kind::infections, &Statement::kind) == 0) {
    for (auto& [state, rate] : new_infections_by_flows(*this)) {
      definitions_[places_.at(state)].infections = std::move(rate);
    }
  }
}

void Model::apply(const Statement& remark) {
  Definition& state = state_named(
      remark.target, groups_.empty() ? "this statement is for states"
                                     : "name a group's states with an index, as in S[a]");
  if (remark.is_mark()) {
    (remark.kind == Kind::infected ? state.infected : state.nonnegative) = true;
    return;
  }
  const bool infections = remark.kind == Kind::infections;
  if (state.infected != infections) {
    remark.target.span.fail("'" + state.name +
                                (infections ? "' is not listed as infected"
                                            : "' is infected, so it is 0 without disease"),
                            infections ? "add it to the line `infected ...`" : "remove this line");
  }
  std::optional<Syntax>& value = infections ? state.infections : state.disease_free;
  if (value) {
    remark.target.span.fail(
        fmt::format("'{}' has such a line already, line {}", state.name, value->span.line()),
        "give it one");
  }
  value = remark.value;
}

void Model::define(Statement statement) {
  const Kind kind = statement.kind;
  const Syntax& name = statement.target;
  if (name.text == "t") {
    name.span.fail("'t' is the time, and cannot be defined", "choose another name");
  }
  Definition definition{kind,
                        kind == Kind::initial_value ? initial_name(name.text) : name.text,
                        std::move(statement.value),
                        statement.description,
                        name.span,
                        statement.array,
                        statement.data};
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

Definition& Model::state_named(const Syntax& name, std::string_view remedy) {
  const auto place = places_.find(name.text);
  if (place == places_.end() || definitions_[place->second].kind != Kind::state) {
    const auto near = place == places_.end() ? closest_name(name.text, states_) : std::nullopt;
    name.span.fail("'" + name.text + "' is not a state: it has no derivative",
                   near ? "did you mean '" + *near + "'?" : std::string(remedy));
  }
  return definitions_[place->second];
}

/// A name that has an initial value, and that an event assigns, is a state even without a rate.
void Model::check_events() {
  if (events_.size() > limits::events) {
    events_.back().head[0].span.fail(
        fmt::format("a model may have {} events at most", limits::events),
        "use `every`, or a `data` table");
  }
  for (const Event& event : events_) {
    std::set<std::string> assigned;
    for (const Statement& assignment : event.assignments) {
      const Syntax& name = assignment.target;
      if (const Definition* initial = find(initial_name(name.text));
          initial != nullptr && find(name.text) == nullptr) {
        define({Kind::state, name_syntax(name.text, initial->span),
                number_syntax(0, Span{name.span.source, name.span.offset, 0}),
                initial->description});
        definitions_.back().discrete = true;
      }
      state_named(name,
                  "for an event to assign it, define it only by `" + name.text + "(0) = ...`");
      if (!assigned.insert(name.text).second) {
        name.span.fail("this event assigns '" + name.text + "' twice", "keep one of them");
      }
    }
  }
}

void Model::check_initial_values() {
  for (const Definition& definition : definitions_) {
    if (definition.kind == Kind::initial_value) {
      const std::string state = definition.name.substr(0, definition.name.size() - 3);
      if (!stages().contains(state)) {
        state_named(
            name_syntax(state, definition.span),
            fmt::format("add a flow or `d{0}/dt = ...`, or write `param {0} = ...`", state));
      }
    }
  }
  for (const auto& state : states_) {
    if (find(initial_name(state)) == nullptr) {
      at(state).span.fail("the state '" + state + "' has no initial value",
                          "add a line `" + state + "(0) = ...`");
    }
  }
}

Names Model::warnings() const {
  Names all = groups_.warnings();
  for (const DataTable& table : tables_) {
    std::ranges::copy_if(table.warnings, std::back_inserter(all), [&](const std::string& text) {
      return std::ranges::count(all, text) == 0;
    });
  }
  return all;
}

Names Model::usual_names() const {
  return states_.empty() ? names_of(Kind::expression) : written_states();
}

Names Model::written_states() const {
  std::map<std::string, std::string> shown;  // in place of each stage
  for (const auto& [state, parts] : stages()) {
    std::ranges::for_each(parts, [&](const std::string& part) { shown[part] = ""; });
    shown[parts[0]] = state;
  }
  Names names = states_;
  for (std::string& name : names) {
    name = shown.contains(name) ? shown.at(name) : name;
  }
  std::erase(names, "");
  return names;
}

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

Syntax Model::or_whole_array(const Syntax& name) const {
  const bool bare = name.kind == Syntax::Kind::name && name.subscripts.empty();
  return bare && find(name.text) == nullptr
             ? groups_.whole_array(name.text, name.span).value_or(name)
             : name;
}

const Definition& Model::settable(std::string_view name, const Span& span) const {
  std::string spelling = without_subscripts(normal_name(name));
  std::erase(spelling, ' ');
  const Definition* definition = find(spelling);
  if (definition == nullptr && groups_.may_leave_out(spelling)) {
    span.fail("the model has no parameter '" + spelling +
                  "', and the zeros of a large, sparse matrix cannot be set",
              "check the labels, or give the entry a value in its table");
  }
  const std::string bare = normal_name(trimmed(name.substr(0, name.find('['))));
  const bool means_all = spelling == bare || spelling == plain_name(bare, groups_.indices_of(bare));
  if (const auto array =
          definition == nullptr && means_all ? groups_.whole_array(bare, span) : std::nullopt) {
    span.fail("'" + bare + "' has a value for each group",
              fmt::format(
                  "name one, as in {}; to vary them all, multiply them by a parameter in the model",
                  plain_name(bare, groups_.elements(*array).all[0].labels)));
  }
  if (definition == nullptr) {
    Names known = names_of(Kind::parameter);
    for (const auto& state : written_states()) {
      known.push_back(initial_name(state));
    }
    span.fail("the model has no parameter '" + spelling + "'", suggestion(spelling, known));
  }
  if (definition->kind == Kind::state || stages().contains(spelling)) {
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
  if (is_inline_text(name, folder)) {
    return inline_source(folder / "model", name, limits::text_bytes);
  }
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

Model load_model(const std::string& name, Calendar calendar, const Context& context) {
  if (name.ends_with(".toml") && !is_inline_text(name)) {
    throw InputError("'" + name + "' is a sweep, not a model; give the model that it names");
  }
  SourcePtr source = find_model(name, "");
  if (!source) {
    throw InputError("there is no shipped model or file '" + name + "': " + model_remedy(name, ""));
  }
  Model model(std::move(source), {}, calendar);
  context.warn_of_each(Concern::input, model.warnings());
  return model;
}

Model load_model_alone(const std::string& name, const Context& context) {
  try {
    return load_model(name, {}, context);
  } catch (const NoStartDate& first) {
    return load_model(name, {first.date}, context);
  }
}

std::string Model::time_unit() const {
  const std::string& model = source().text;
  for (const std::string_view words : {"Time in ", "time in ", "Time is in "}) {
    if (const std::size_t at = model.find(words); at != std::string::npos) {
      const std::size_t from = at + words.size();
      const std::string unit =
          model.substr(from, model.find_first_not_of("abcdefghijklmnopqrstuvwxyz", from) - from);
      if (unit.ends_with('s') && unit.size() < 20) {
        return unit;
      }
    }
  }
  return "";
}

}  // namespace episweep
