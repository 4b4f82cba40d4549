#include "host/model/reading/groups.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>

#include "host/model/reading/group_expander.hpp"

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

/// Statements for one label each. Where two are for the same, the one with fewer indices holds.
struct Groups::Instances {
  struct Instance {
    const Statement* statement;
    const Table* table;
    Syntax target;
    Choice choice;
  };

  std::vector<Instance> all;
  std::map<std::pair<Statement::Kind, std::string>, std::size_t> places;

  void add(Instance instance) {
    const auto [place, added] =
        places.try_emplace({instance.statement->kind, instance.target.text}, all.size());
    // Two that are equally general are both kept, for the model to refuse.
    if (added || all[place->second].choice.size() == instance.choice.size()) {
      all.push_back(std::move(instance));
    } else if (instance.choice.size() < all[place->second].choice.size()) {
      all[place->second] = std::move(instance);
    }
  }
};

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
    check_shifts(statement.value);
  }
  for (const FlowStatement& flow : written.flows) {
    note_arrays(flow);
  }
  for (const Event& event : written.events) {
    for (const Statement& assignment : event.assignments) {
      check_shifts(assignment.value);
    }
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

/// A table that was sorted as text has 10-14 before 5-9, and S[a - 1] would follow that order.
void Groups::check_shifts(const Syntax& syntax) {
  for (const Syntax& subscript : syntax.subscripts) {
    if (subscript.kind != Syntax::Kind::sum || !is_index(subscript.operands[0].text)) {
      continue;
    }
    const std::string warning = warning_of_order(indices_.at(subscript.operands[0].text));
    if (!warning.empty() && std::ranges::count(warnings_, warning) == 0) {
      warnings_.push_back(warning);
    }
  }
  for (const Syntax& operand : syntax.operands) {
    check_shifts(operand);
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

void Groups::note_arrays(const FlowStatement& flow) {
  check_shifts(flow.rate);
  if (flow.name) {
    note_array({Statement::Kind::expression, *flow.name});
  }
  for (const auto* ends : {&flow.sources, &flow.targets}) {
    for (const FlowStatement::End& end : *ends) {
      check_shifts(end.state);
      // With S[a] -> S[b], the array is over a.
      if (!arrays_.contains(end.state.text)) {
        note_array({Statement::Kind::state, end.state});
      }
    }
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
  Expander expander(*this);
  Instances instances;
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
    expander.check_count(indices, sparse ? SIZE_MAX : limits::expanded_terms / 2,
                         statement.target.span);
    expander.for_each(indices, {}, statement.target.span, [&](const Choice& choice) {
      if (sparse && expander.entry(*table, choice) == 0) {
        return;
      }
      instances.add({&statement, table, expander.plain(statement.target, choice), choice});
    });
  }
  std::vector<Statement> result;
  result.reserve(instances.all.size());
  for (Instances::Instance& one : instances.all) {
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
      expander.find_free(part, outer, {}, true);
    }
    expander.check_count(outer, limits::expanded_terms / 2, event.head[0].span);
    expander.for_each(outer, {}, event.head[0].span, [&](const Choice& choice) {
      Event& plain = result.emplace_back(Event{event.kind, {}, {}, event.together});
      for (const Syntax& part : event.head) {
        plain.head.push_back(expander.plain(part, choice));
      }
      Instances instances;
      for (const Statement& assignment : event.assignments) {
        Names inner;
        expander.find_free(assignment.target, inner, outer);
        expander.for_each(inner, choice, assignment.target.span, [&](const Choice& full) {
          instances.add({&assignment, nullptr, expander.plain(assignment.target, full), full});
        });
      }
      for (Instances::Instance& one : instances.all) {
        plain.assignments.push_back({one.statement->kind, std::move(one.target),
                                     expander.plain(one.statement->value, one.choice), ""});
      }
    });
  }
  return result;
}

std::vector<FlowStatement> Groups::expanded(const std::vector<FlowStatement>& flows) const {
  Expander expander(*this);
  std::vector<FlowStatement> result;
  std::map<std::string, std::pair<std::size_t, std::size_t>> named;  // its place, and its indices
  const auto array_of = [](const Syntax& name) { return name.subscripts.empty() ? "" : name.text; };
  for (const FlowStatement& flow : flows) {
    std::vector<FlowStatement::End> ends = flow.sources;
    ends.insert(ends.end(), flow.targets.begin(), flow.targets.end());
    Names indices;
    expander.find_free(flow.name.value_or(Syntax{}), indices);
    const std::size_t of_name = indices.size();
    for (const FlowStatement::End& end : ends) {
      expander.find_free(end.state, indices);
    }
    if (flow.name && indices.size() > of_name) {
      flow.name->span.fail("this names a flow for each label, so it needs their indices",
                           fmt::format("write `{}[{}]`", flow.name->text, joined(indices)));
    }
    expander.for_each(indices, {}, flow.span, [&](const Choice& choice) {
      const bool exists =
          std::ranges::none_of(
              ends, [&](const auto& end) { return expander.is_past_the_end(end.state, choice); }) &&
          !expander.is_left_out(flow.rate, choice);
      if (!exists && !flow.name) {
        return;
      }
      FlowStatement plain{
          .rate = exists ? expander.plain(flow.rate, choice) : number_syntax(0, flow.span),
          .stages = exists ? flow.stages : 0,
          .span = flow.span,
          .description = flow.description};
      for (std::size_t i = 0; exists && i < ends.size(); ++i) {
        (i < flow.sources.size() ? plain.sources : plain.targets)
            .push_back(
                {expander.plain(ends[i].state, choice), ends[i].count, array_of(ends[i].state)});
      }
      if (flow.name) {
        plain.name = expander.plain(*flow.name, choice);
        plain.array = array_of(*flow.name);
        auto& [place, count] =
            named.try_emplace(plain.name->text, result.size(), indices.size()).first->second;
        if (count != indices.size()) {
          result[place] = indices.size() < count ? std::move(plain) : result[place];
          count = std::min(count, indices.size());
          return;
        }
      }
      result.push_back(std::move(plain));
    });
  }
  return result;
}

Elements Groups::elements(const Syntax& expression) const {
  Expander expander(*this);
  Elements found;
  expander.find_free(expression, found.indices);
  expander.check_count(found.indices, limits::expanded_terms, expression.span);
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
