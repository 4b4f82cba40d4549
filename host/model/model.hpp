// A model: its parameters, named expressions and states, parsed and checked.
#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/model/reading/data_table.hpp"
#include "host/model/reading/flows.hpp"
#include "host/model/reading/groups.hpp"
#include "host/model/reading/statements.hpp"
#include "host/model/reading/syntax.hpp"
#include "host/support/context.hpp"
#include "host/support/dates.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// Values of parameters and initial values, by name.
using Assignments = std::map<std::string, double>;

struct Definition {
  using Kind = Statement::Kind;  // any but a remark

  Kind kind = Kind::parameter;
  std::string name;         // for an initial value, "S(0)"
  Syntax value;             // for a state, its derivative
  std::string description;  // the statement's comment
  Span span;                // of the name

  std::string array;  // that it is an entry of, if any
  Data data = Data::none;
  // Of a state.
  bool nonnegative = false;
  bool infected = false;
  bool has_flows = false;
  bool discrete = false;             // it has no derivative, and only events change it
  std::optional<Syntax> infections;  // the rate of new infections into it
  std::optional<Syntax> disease_free;

  /// Whether a sweep can set it.
  [[nodiscard]] bool is_settable() const {
    return kind == Kind::parameter || kind == Kind::initial_value;
  }
};

class Model {
 public:
  /// Throws an InputError that points at the first fault.
  /// Files are read from beside the model, unless their texts are `recorded`.
  explicit Model(SourcePtr source, const std::map<std::string, std::string>& recorded = {},
                 Calendar calendar = {});

  [[nodiscard]] const Source& source() const { return *source_; }
  [[nodiscard]] const Calendar& calendar() const { return calendar_; }

  /// The word after "Time in" in its comments, such as "days"; else empty.
  [[nodiscard]] std::string time_unit() const;

  /// In the order written.
  [[nodiscard]] const std::vector<Definition>& definitions() const { return definitions_; }
  [[nodiscard]] const Definition* find(const std::string& name) const;
  [[nodiscard]] const Definition& at(const std::string& name) const;

  /// With the hidden stages in place of the states that they split.
  [[nodiscard]] const Names& states() const { return states_; }
  [[nodiscard]] Names written_states() const;
  [[nodiscard]] const std::vector<Flow>& flows() const { return flows_.all; }
  [[nodiscard]] const std::vector<FlowStatement>& written_flows() const { return written_flows_; }

  /// Of each state that has them. Its own name is then an expression for their sum.
  [[nodiscard]] const std::map<std::string, Names>& stages() const { return flows_.stages; }
  [[nodiscard]] const std::vector<Event>& events() const { return events_; }
  [[nodiscard]] const std::vector<DataTable>& tables() const { return tables_; }
  [[nodiscard]] const Groups& groups() const { return groups_; }
  /// Those that the model names, by the names that it gives.
  [[nodiscard]] const std::map<std::string, SourcePtr>& files() const { return files_; }
  [[nodiscard]] Names names_of(Definition::Kind kind) const;

  /// Doubts about the reading of its files.
  [[nodiscard]] Names warnings() const;

  /// What is shown or kept by default: the states as they are written, or the named expressions if
  /// there are none.
  [[nodiscard]] Names usual_names() const;

  /// A name as it is, or I[a] where it is only that of an array.
  [[nodiscard]] Syntax or_whole_array(const Syntax& name) const;

  /// The parameter or initial value that `span` spells, as in "beta" or "I(0)".
  [[nodiscard]] const Definition& settable(std::string_view name, const Span& span) const;

 private:
  void define(Statement statement);
  void apply(const Statement& remark);
  Definition& state_named(const Syntax& name, std::string_view remedy);
  void check_events();
  void check_initial_values();

  SourcePtr source_;
  Calendar calendar_;
  std::vector<Definition> definitions_;
  std::map<std::string, std::size_t> places_;
  Names states_;
  std::vector<FlowStatement> written_flows_;
  Flows flows_;
  std::vector<Event> events_;
  std::vector<DataTable> tables_;
  Groups groups_;
  std::map<std::string, SourcePtr> files_;
};

inline std::string initial_name(const std::string& state) { return state + "(0)"; }

/// `name` is a shipped model's, or a path relative to `folder`. Null if it is neither.
SourcePtr find_model(const std::string& name, const std::filesystem::path& folder);

/// What to tell a user for whom `find_model` found nothing.
std::string model_remedy(const std::string& name, const std::filesystem::path& folder);

/// `name` is a shipped model's, or a path. Warns of any doubts about its files.
Model load_model(const std::string& name, Calendar calendar, const Context& context);

/// The same where no start is given. If the model has dates, it starts on the first that is met.
Model load_model_alone(const std::string& name, const Context& context);

}  // namespace episweep
