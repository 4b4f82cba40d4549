// Age or risk groups: turns each indexed statement into one plain statement for each label.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "host/model/statements.hpp"
#include "host/model/syntax.hpp"

namespace episweep {

/// Opens a file that a model names. The syntax is its name in quotes.
using FileOpener = std::function<SourcePtr(const Syntax& name)>;

class Groups {
 public:
  Groups() = default;
  explicit Groups(const std::vector<IndexStatement>& indices);

  /// Where statements overlap, the one with more labels and fewer indices holds.
  [[nodiscard]] std::vector<Statement> expanded(const std::vector<Statement>& statements,
                                                const FileOpener& open) const;
  /// One event for each label of the indices in its head. An index that is only in an assignment
  /// repeats that assignment.
  [[nodiscard]] std::vector<Event> expanded(const std::vector<Event>& events) const;
  /// For an expression outside the model, such as sum(a, I[a]).
  [[nodiscard]] Syntax expanded(const Syntax& expression) const;

  [[nodiscard]] bool empty() const { return labels_.empty(); }
  [[nodiscard]] bool is_index(const std::string& name) const { return labels_.contains(name); }

 private:
  class Expander;

  std::map<std::string, Names> labels_;  // of each index
};

}  // namespace episweep
