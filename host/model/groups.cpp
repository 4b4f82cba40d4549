#include "host/model/groups.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>

#include "host/model/group_expander.hpp"

namespace episweep {
namespace {

[[noreturn]] void reject_index_name(const Token& name) {
  name.span.fail("'" + name.text + "' is already an index, a label or the time",
                 "choose another name");
}

Data data_of(const Statement& statement) {
  if (statement.kind != Statement::Kind::parameter &&
      statement.kind != Statement::Kind::expression) {
    return Data::none;
  }
  if (statement.target.subscripts.size() > 1) {
    return Data::matrix;
  }
  return reads_array(statement.value) ? Data::vector : Data::none;
}

}  // namespace

Groups::Groups(const Statements& written, const FileOpener& open) {
  for (const IndexStatement& index : written.indices) {
    add_index(index, open);
  }
  for (const IndexStatement& index : written.indices) {
    for (const Token& name : index.names) {
      if (index_with(name.text) != nullptr) {
        reject_index_name(name);
      }
    }
  }
  std::map<std::string, int> statements;
  for (const Statement& statement : written.named) {
    ++statements[statement.target.text];
    note_array(statement);
  }
  for (const Statement& statement : written.named) {
    if (!reads_array(statement.value)) {
      continue;
    }
    Table& table = tables_[statement.value.span.offset];
    Expander(*this).find_free(statement.target, table.indices);
    std::vector<Dimension> dimensions;
    for (const std::string& index : table.indices) {
      dimensions.push_back(indices_.at(index));
    }
    table.values = read_array(statement.value, dimensions, open, warnings_);
    const auto zeros = static_cast<std::size_t>(std::ranges::count(table.values, 0.0));
    const auto is_index_alone = [](const Syntax& subscript) {
      return subscript.kind == Syntax::Kind::name;
    };
    if (zeros > limits::settable_zeros && statement.kind == Statement::Kind::parameter &&
        statements[statement.target.text] == 1 &&
        statement.target.subscripts.size() == table.indices.size() &&
        std::ranges::all_of(statement.target.subscripts, is_index_alone)) {
      sparse_[statement.target.text] = statement.value.span.offset;
    }
  }
}

void Groups::add_index(const IndexStatement& index, const FileOpener& open) {
  const Names labels = index.column ? read_labels(*index.column, open) : index.labels;
  for (const Token& name : index.names) {
    const Dimension dimension{name.text, labels,
                              index.column ? index.column->operands[1].text : ""};
    if (name.text == "t" || !indices_.try_emplace(name.text, dimension).second) {
      reject_index_name(name);
    }
  }
}

/// The statement with the most indices says what they are. A label stands for an index that has it.
void Groups::note_array(const Statement& statement) {
  if (statement.is_remark() || statement.target.subscripts.empty()) {
    return;
  }
  Names free;
  Expander(*this).find_free(statement.target, free);
  Names indices;
  for (const Syntax& subscript : statement.target.subscripts) {
    const std::string* index =
        index_with(subscript.kind == Syntax::Kind::number ? fmt::format("{}", subscript.number)
                                                          : subscript.text);
    indices.push_back(subscript.kind == Syntax::Kind::name && is_index(subscript.text)
                          ? subscript.text
                          : (index != nullptr ? *index : ""));
  }
  if (std::ranges::count(indices, "") == 0 &&
      (!arrays_.contains(statement.target.text) ||
       (free.size() == indices.size() && statement.kind != Statement::Kind::initial_value))) {
    arrays_[statement.target.text] = indices;
  }
}

const std::string* Groups::index_with(const std::string& label) const {
  for (const auto& [index, dimension] : indices_) {
    if (std::ranges::count(dimension.labels, label) > 0) {
      return &index;
    }
  }
  return nullptr;
}

std::optional<Syntax> Groups::whole_array(const std::string& name, const Span& span) const {
  const auto array = arrays_.find(name);
  if (array == arrays_.end()) {
    return std::nullopt;
  }
  Syntax syntax = name_syntax(name, span);
  for (const std::string& index : array->second) {
    syntax.subscripts.push_back(name_syntax(index, span));
  }
  return syntax;
}

bool Groups::may_leave_out(const std::string& name) const {
  return std::ranges::any_of(
      sparse_, [&](const auto& array) { return name.starts_with(array.first + "_"); });
}

std::vector<Statement> Groups::expanded(const std::vector<Statement>& statements) const {
  struct Instance {
    const Statement* statement;
    const Table* table;
    Syntax target;
    Choice choice;
  };
  Expander expander(*this);
  std::vector<Instance> instances;
  std::map<std::pair<Statement::Kind, std::string>, std::size_t> places;
  for (const Statement& statement : statements) {
    if (is_index(statement.target.text) && statement.target.subscripts.empty()) {
      statement.target.span.fail("'" + statement.target.text + "' is already an index",
                                 "rename one of them");
    }
    Names indices;
    expander.find_free(statement.target, indices);
    const Table* table =
        reads_array(statement.value) ? &tables_.at(statement.value.span.offset) : nullptr;
    const bool sparse = table != nullptr && sparse_.contains(statement.target.text);
    expander.for_each(indices, {}, statement.target.span, [&](const Choice& choice) {
      if (sparse && expander.entry(*table, choice) == 0) {
        return;
      }
      Instance instance{&statement, table, expander.plain(statement.target, choice), choice};
      const auto [place, added] =
          places.try_emplace({statement.kind, instance.target.text}, instances.size());
      // Two that are equally general are both kept, for the model to refuse.
      if (added || instances[place->second].choice.size() == choice.size()) {
        instances.push_back(std::move(instance));
      } else if (choice.size() < instances[place->second].choice.size()) {
        instances[place->second] = std::move(instance);
      }
    });
  }
  std::vector<Statement> result;
  result.reserve(instances.size());
  for (Instance& one : instances) {
    const Statement& written = *one.statement;
    result.push_back(
        {written.kind, std::move(one.target),
         one.table != nullptr
             ? number_syntax(expander.entry(*one.table, one.choice), written.value.span)
             : expander.plain(expander.entry(written.value, one.choice), one.choice),
         written.description, written.target.subscripts.empty() ? "" : written.target.text,
         data_of(written)});
  }
  return result;
}

std::vector<Event> Groups::expanded(const std::vector<Event>& events) const {
  Expander expander(*this);
  std::vector<Event> result;
  for (const Event& event : events) {
    Names outer;
    for (const Syntax& part : event.head) {
      expander.find_free(part, outer);
    }
    expander.for_each(outer, {}, event.head[0].span, [&](const Choice& choice) {
      Event& plain = result.emplace_back(Event{event.kind, {}, {}, event.together});
      for (const Syntax& part : event.head) {
        plain.head.push_back(expander.plain(part, choice));
      }
      for (const Statement& assignment : event.assignments) {
        Names inner;
        expander.find_free(assignment.target, inner, outer);
        expander.for_each(inner, choice, assignment.target.span, [&](const Choice& full) {
          plain.assignments.push_back({assignment.kind, expander.plain(assignment.target, full),
                                       expander.plain(assignment.value, full), ""});
        });
      }
    });
  }
  return result;
}

Elements Groups::elements(const Syntax& expression) const {
  Expander expander(*this);
  Elements found;
  expander.find_free(expression, found.indices);
  expander.for_each(found.indices, {}, expression.span, [&](const Choice& choice) {
    Elements::Element& element = found.all.emplace_back();
    for (const auto& [index, position] : choice) {
      element.labels.push_back(labels(index)[position]);
    }
    element.expression = expander.plain(expression, choice);
  });
  return found;
}

}  // namespace episweep
