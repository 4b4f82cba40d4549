// Age or risk groups: turns each indexed statement into one plain statement for each label.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/model/reading/labelled_tables.hpp"
#include "host/model/reading/statements.hpp"

namespace episweep {

/// An expression for each combination of the labels of its free indices, the last the fastest.
struct Elements {
  struct Element {
    Names labels;
    Syntax expression;
  };

  Names indices;
  std::vector<Element> all;
};

class Groups {
 public:
  Groups() = default;

  /// Reads the tables that the indices and the arrays come from.
  Groups(const Statements& written, const FileOpener& open);

  /// Where statements overlap, the one with more labels and fewer indices holds.
  [[nodiscard]] std::vector<Statement> expanded(const std::vector<Statement>& statements) const;

  /// One event for each label of the indices in its head. An index that is only in an assignment
  /// repeats that assignment, but for a label that has one of its own.
  [[nodiscard]] std::vector<Event> expanded(const std::vector<Event>& events) const;

  /// One flow for each label of the indices in its name and its ends. Of two with the same name,
  /// that with fewer indices holds. One whose end does not exist keeps just its name, as 0.
  [[nodiscard]] std::vector<FlowStatement> expanded(const std::vector<FlowStatement>& flows) const;

  /// For an expression outside the model, such as peak(I[a]) or sum(a, I[a]).
  [[nodiscard]] Elements elements(const Syntax& expression) const;

  /// I[a] for I, with the indices that define it; nothing if no array has that name.
  [[nodiscard]] std::optional<Syntax> whole_array(const std::string& name, const Span& span) const;

  /// None if no array has that name.
  [[nodiscard]] Names indices_of(const std::string& array) const {
    return arrays_.contains(array) ? arrays_.at(array) : Names{};
  }

  /// Whether it is the plain name of an entry that a large, sparse matrix leaves out.
  [[nodiscard]] bool may_leave_out(const std::string& name) const;

  [[nodiscard]] bool empty() const { return indices_.empty(); }
  [[nodiscard]] bool is_index(const std::string& name) const { return indices_.contains(name); }
  [[nodiscard]] const Names& labels(const std::string& index) const {
    return indices_.at(index).labels;
  }
  [[nodiscard]] const Names& warnings() const { return warnings_; }

 private:
  class Expander;
  struct Instances;

  /// The numbers that a table gives to one statement.
  struct Table {
    Names indices;
    std::vector<double> values;
  };

  void add_index(const IndexStatement& index, const FileOpener& open);
  void note_array(const Statement& statement);
  void note_arrays(const FlowStatement& flow);
  void check_shifts(const Syntax& syntax);
  [[nodiscard]] const std::string* index_with(const std::string& label) const;

  std::map<std::string, Dimension> indices_;
  std::map<std::string, Names> arrays_;  // the indices of each
  std::map<std::size_t, Table> tables_;  // by where their statements' values stand in the model
  /// The tables whose zeros get no statements, and vanish from sums, by their arrays' names.
  std::map<std::string, std::size_t> sparse_;
  Names warnings_;
};

}  // namespace episweep
