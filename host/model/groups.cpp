#include "host/model/groups.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "host/support/csv_reader.hpp"

namespace episweep {
namespace {

/// The position of each bound index among its labels, outermost first.
using Choice = std::vector<std::pair<std::string, std::size_t>>;

bool is_call(const Syntax& syntax, std::string_view function) {
  return syntax.kind == Syntax::Kind::call && syntax.text == function && syntax.subscripts.empty();
}

std::optional<std::size_t> position_in(const Choice& choice, const std::string& index) {
  const auto found = std::ranges::find(choice, index, &Choice::value_type::first);
  return found == choice.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

class Groups::Expander {
 public:
  explicit Expander(const Groups& groups) : labels_(groups.labels_) {}

  /// Adds the indices in subscripts that no sum binds.
  void find_free(const Syntax& syntax, Names& found, Names bound = {}) const {
    for (const Syntax& subscript : syntax.subscripts) {
      const std::string& name =
          subscript.kind == Syntax::Kind::sum ? subscript.operands[0].text : subscript.text;
      if (labels_.contains(name) &&
          std::ranges::count(found, name) + std::ranges::count(bound, name) == 0) {
        found.push_back(name);
      }
    }
    for (const Syntax& operand : syntax.operands) {
      find_free(operand, found, bound);
      bound.insert(bound.end(), is_call(syntax, "sum") ? 1 : 0, operand.text);
    }
  }

  /// Visits every way to add positions of `indices` to a choice.
  void for_each(std::span<const std::string> indices, Choice choice, const Span& where,
                const std::function<void(const Choice&)>& visit) {
    if (indices.empty()) {
      spend(where);
      visit(choice);
      return;
    }
    choice.emplace_back(indices[0], 0);
    for (; choice.back().second < labels_.at(indices[0]).size(); ++choice.back().second) {
      for_each(indices.subspan(1), choice, where, visit);
    }
  }

  Syntax plain(const Syntax& syntax, const Choice& choice) {
    spend(syntax.span);
    Syntax result{syntax.kind, syntax.number, syntax.text, {}, syntax.inverted, syntax.span};
    if (is_call(syntax, "sum") && syntax.operands.size() > 1) {
      result.kind = Syntax::Kind::sum;
      for_each(summed_indices(syntax, choice), choice, syntax.span, [&](const Choice& inner) {
        result.operands.push_back(plain(syntax.operands.back(), inner));
      });
    } else if (const auto same = compares_labels(syntax, choice)) {
      result.kind = Syntax::Kind::number;
      result.number = *same == (syntax.text == "==") ? 1 : 0;
    } else if (syntax.kind == Syntax::Kind::name && syntax.subscripts.empty() &&
               labels_.contains(syntax.text)) {
      const auto number = parse_number(label(syntax, choice));
      if (!number) {
        syntax.span.fail("the labels of '" + syntax.text + "' are not numbers",
                         "compare it with a label by ==, or use it as a subscript");
      }
      result.kind = Syntax::Kind::number;
      result.number = *number;
    } else {
      for (const Syntax& subscript : syntax.subscripts) {
        result.text += "_" + label(subscript, choice);
      }
      for (const Syntax& operand : syntax.operands) {
        result.operands.push_back(plain(operand, choice));
      }
    }
    return result;
  }

  /// The entry of a list, or of a list of lists, that a choice picks.
  [[nodiscard]] const Syntax& entry(const Syntax& value, const Choice& choice) const {
    const Syntax* item = &value;
    for (const auto& [index, position] : value.kind == Syntax::Kind::list ? choice : Choice{}) {
      if (item->kind != Syntax::Kind::list || item->operands.size() != labels_.at(index).size()) {
        item->span.fail(
            fmt::format("expected a list of {}, one for each label of '{}'",
                        counted(labels_.at(index).size(), "value"), index),
            "write [1, 2] for one index and [[1, 2], [3, 4]] for two, with decimal points");
      }
      item = &item->operands[position];
    }
    return *item;
  }

  [[nodiscard]] Syntax matrix(const Syntax& call, const Names& indices,
                              const FileOpener& open) const {
    if (call.operands.size() != 1 || indices.empty() || indices.size() > 2) {
      call.span.fail("matrix takes a file's name, and fills a name with one index or two",
                     "write `param C[a, b] = matrix(\"contacts.csv\")`");
    }
    const Names columns = indices.size() == 2 ? labels_.at(indices[1]) : Names{""};
    Syntax rows{Syntax::Kind::list, 0, "", {}, false, call.span};
    for (const auto& numbers :
         read_number_matrix(open(call.operands[0]), labels_.at(indices[0]), columns)) {
      Syntax row{Syntax::Kind::list, 0, "", {}, false, call.span};
      for (const double number : numbers) {
        row.operands.push_back(number_syntax(number, call.span));
      }
      rows.operands.push_back(indices.size() == 2 ? row : row.operands[0]);
    }
    return rows;
  }

 private:
  void spend(const Span& where) {
    if (++spent_ > limits::expanded_terms) {
      where.fail("the indices expand to more than the limit of " +
                     count_text(limits::expanded_terms) + " terms",
                 "use fewer groups");
    }
  }

  [[nodiscard]] Names summed_indices(const Syntax& call, const Choice& choice) const {
    Names indices;
    for (const Syntax& index : std::span(call.operands).first(call.operands.size() - 1)) {
      if (index.kind != Syntax::Kind::name || !labels_.contains(index.text) ||
          position_in(choice, index.text) || std::ranges::count(indices, index.text) > 0) {
        index.span.fail("sum needs an index that is not yet in use here",
                        "declare two, as in `index a, b = ...`, and write `sum(b, C[a, b]*I[b])`");
      }
      indices.push_back(index.text);
    }
    return indices;
  }

  /// For a == b and a != child, whether the labels are the same.
  [[nodiscard]] std::optional<bool> compares_labels(const Syntax& syntax,
                                                    const Choice& choice) const {
    const auto is_word = [](const Syntax& side) {
      return side.kind == Syntax::Kind::name && side.subscripts.empty();
    };
    if (syntax.kind != Syntax::Kind::comparison || (syntax.text != "==" && syntax.text != "!=") ||
        !std::ranges::all_of(syntax.operands, is_word)) {
      return std::nullopt;
    }
    const auto index = labels_.find(syntax.operands[0].text);
    const std::string& other = syntax.operands[1].text;
    if (index == labels_.end() ||
        (!labels_.contains(other) && std::ranges::count(index->second, other) == 0)) {
      return std::nullopt;
    }
    return label(syntax.operands[0], choice) == label(syntax.operands[1], choice);
  }

  /// Of an index, an index plus or minus a whole number, or a label.
  [[nodiscard]] std::string label(const Syntax& subscript, const Choice& choice) const {
    const bool moved = subscript.kind == Syntax::Kind::sum && subscript.operands.size() == 2 &&
                       subscript.operands[1].kind == Syntax::Kind::number;
    const Syntax& base = moved ? subscript.operands[0] : subscript;
    if (base.kind != Syntax::Kind::name || base.inverted || !labels_.contains(base.text)) {
      return fixed_label(subscript);
    }
    const auto position = position_in(choice, base.text);
    if (!position) {
      base.span.fail(
          "the index '" + base.text + "' has no value here",
          "put it on the left side too, or add up over it with sum(" + base.text + ", ...)");
    }
    const Names& labels = labels_.at(base.text);
    const double place =
        static_cast<double>(*position) +
        (moved ? (subscript.operands[1].inverted ? -1 : 1) * subscript.operands[1].number : 0);
    if (place < 0 || place >= static_cast<double>(labels.size()) || place != std::floor(place)) {
      subscript.span.fail("there is no such label when '" + base.text + "' is " + labels[*position],
                          "give that label a statement of its own");
    }
    return labels[static_cast<std::size_t>(place)];
  }

  [[nodiscard]] std::string fixed_label(const Syntax& subscript) const {
    const std::string text = subscript.kind == Syntax::Kind::number
                                 ? fmt::format("{}", subscript.number)
                                 : normal_name(subscript.span.text());
    Names known;
    for (const auto& [index, labels] : labels_) {
      if (std::ranges::count(labels, text) > 0) {
        return text;
      }
      known.push_back(index);
      known.insert(known.end(), labels.begin(), labels.end());
    }
    subscript.span.fail(
        "'" + text + "' is no index or label",
        known.empty()
            ? "declare groups as in `index a = child, adult`, and multiply with round brackets"
            : suggestion(text, known, "see the `index` lines"));
  }

  const std::map<std::string, Names>& labels_;
  std::size_t spent_ = 0;
};

Groups::Groups(const std::vector<IndexStatement>& indices) {
  for (const IndexStatement& index : indices) {
    for (const Token& name : index.names) {
      const auto has_it = [&](const IndexStatement& other) {
        return std::ranges::count(other.labels, name.text) > 0;
      };
      if (name.text == "t" || !labels_.try_emplace(name.text, index.labels).second ||
          std::ranges::any_of(indices, has_it)) {
        name.span.fail("'" + name.text + "' is already an index, a label or the time",
                       "choose another name");
      }
    }
  }
}

std::vector<Statement> Groups::expanded(const std::vector<Statement>& statements,
                                        const FileOpener& open) const {
  struct Instance {
    const Statement* statement;
    const Syntax* value;
    Syntax target;
    Choice choice;
  };
  Expander expander(*this);
  std::vector<Instance> instances;
  std::deque<Syntax> matrices;
  std::map<std::pair<Statement::Kind, std::string>, std::size_t> places;
  for (const Statement& statement : statements) {
    if (is_index(statement.target.text) && statement.target.subscripts.empty()) {
      statement.target.span.fail("'" + statement.target.text + "' is already an index",
                                 "rename one of them");
    }
    Names indices;
    expander.find_free(statement.target, indices);
    const Syntax* value =
        is_call(statement.value, "matrix")
            ? &matrices.emplace_back(expander.matrix(statement.value, indices, open))
            : &statement.value;
    expander.for_each(indices, {}, statement.target.span, [&](const Choice& choice) {
      Instance instance{&statement, value, expander.plain(statement.target, choice), choice};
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
    result.push_back({one.statement->kind, std::move(one.target),
                      expander.plain(expander.entry(*one.value, one.choice), one.choice),
                      one.statement->description});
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

Syntax Groups::expanded(const Syntax& expression) const {
  return Expander(*this).plain(expression, {});
}

}  // namespace episweep
