// Writes an expression with indices as a plain one, for one choice of their labels. It is a part of
// Groups.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <utility>

#include "host/model/reading/groups.hpp"
#include "host/support/limits.hpp"

namespace episweep {

/// The position of each bound index among its labels, outermost first.
using Choice = std::vector<std::pair<std::string, std::size_t>>;

class Groups::Expander {
 public:
  explicit Expander(const Groups& groups) : groups_(groups) {}

  /// Adds the indices in subscripts that no sum binds, and if `bare` those that stand alone too.
  void find_free(const Syntax& syntax, Names& found, Names bound = {}, bool bare = false) const {
    if (bare && syntax.kind == Syntax::Kind::name && syntax.subscripts.empty() &&
        groups_.is_index(syntax.text) &&
        std::ranges::count(found, syntax.text) + std::ranges::count(bound, syntax.text) == 0) {
      found.push_back(syntax.text);
    }
    for (const Syntax& subscript : syntax.subscripts) {
      const std::string& name =
          subscript.kind == Syntax::Kind::sum ? subscript.operands[0].text : subscript.text;
      if (subscript.kind != Syntax::Kind::text && groups_.is_index(name) &&
          std::ranges::count(found, name) + std::ranges::count(bound, name) == 0) {
        found.push_back(name);
      }
    }
    for (const Syntax& operand : syntax.operands) {
      const bool binds = is_call(syntax, "sum") && &operand != &syntax.operands.back();
      bound.insert(bound.end(), binds ? 1 : 0, operand.text);
      find_free(operand, found, bound, bare);
    }
  }

  /// Fails before any work if the indices' labels combine in too many ways.
  void check_count(std::span<const std::string> indices, std::size_t most, const Span& where) {
    double count = 1;
    for (const std::string& index : indices) {
      count *= static_cast<double>(groups_.labels(index).size());
    }
    if (count > static_cast<double>(most)) {
      spent_ = limits::expanded_terms;
      spend(where);
    }
  }

  /// Visits every way to add positions of `indices` to a choice.
  void for_each(std::span<const std::string> indices, Choice choice, const Span& where,
                const std::function<void(const Choice&)>& visit) {
    if (indices.empty()) {
      visit(choice);
      return;
    }
    check_count(indices, 8 * limits::expanded_terms, where);
    spend(where);
    if (visits_ += groups_.labels(indices[0]).size(); visits_ > 8 * limits::expanded_terms) {
      spent_ = limits::expanded_terms;
      spend(where);
    }
    choice.emplace_back(indices[0], 0);
    for (; choice.back().second < groups_.labels(indices[0]).size(); ++choice.back().second) {
      for_each(indices.subspan(1), choice, where, visit);
    }
  }

  Syntax plain(const Syntax& syntax, const Choice& choice) {
    spend(syntax.span);
    Syntax result{syntax.kind, syntax.number, syntax.text, {}, syntax.inverted, syntax.span};
    if (is_call(syntax, "sum") && syntax.operands.size() == 1) {
      reject_sum_without_index(syntax, choice);
    }
    if (is_call(syntax, "sum") && syntax.operands.size() > 1) {
      result.kind = Syntax::Kind::sum;
      for_each(summed_indices(syntax, choice), choice, syntax.span, [&](const Choice& inner) {
        if (!is_left_out(syntax.operands.back(), inner)) {
          result.operands.push_back(plain(syntax.operands.back(), inner));
        }
      });
      if (result.operands.empty()) {
        result.kind = Syntax::Kind::number;
      }
    } else if (syntax.kind == Syntax::Kind::name && is_left_out(syntax, choice)) {
      result.kind = Syntax::Kind::number;
    } else if (is_named_argument(syntax) && syntax.operands[1].kind == Syntax::Kind::name &&
               groups_.is_index(syntax.operands[1].text)) {
      const Syntax& index = syntax.operands[1];
      result.operands = {syntax.operands[0],
                         {Syntax::Kind::text, 0, label(index, choice), {}, false, index.span}};
    } else if (const auto same = compares_labels(syntax, choice)) {
      result.kind = Syntax::Kind::number;
      result.number = *same == (syntax.text == "==") ? 1 : 0;
    } else if (syntax.kind == Syntax::Kind::name && syntax.subscripts.empty() &&
               groups_.is_index(syntax.text)) {
      const auto number = parse_number(label(syntax, choice));
      if (!number) {
        syntax.span.fail("the labels of '" + syntax.text + "' are not numbers",
                         "compare it with a label by ==, or use it as a subscript");
      }
      result.kind = Syntax::Kind::number;
      result.number = *number;
    } else {
      for (const Syntax& subscript : syntax.subscripts) {
        result.text = plain_name(result.text, {label(subscript, choice)});
      }
      for (const Syntax& operand : syntax.operands) {
        // A branch that this label never takes may name a label that does not exist.
        const std::size_t place = result.operands.size();
        const bool untaken = is_call(syntax, "if") && (place == 1 || place == 2) &&
                             truth_of(result.operands[0]) == std::optional(place == 2);
        result.operands.push_back(untaken ? number_syntax(0, operand.span)
                                          : plain(operand, choice));
      }
    }
    return result;
  }

  /// The entry of a list, or of a list of lists, that a choice picks.
  [[nodiscard]] const Syntax& entry(const Syntax& value, const Choice& choice) const {
    const Syntax* item = &value;
    for (const auto& [index, position] : value.kind == Syntax::Kind::list ? choice : Choice{}) {
      if (item->kind != Syntax::Kind::list ||
          item->operands.size() != groups_.labels(index).size()) {
        item->span.fail(
            fmt::format("expected a list of {}, one for each label of '{}'",
                        counted(groups_.labels(index).size(), "value"), index),
            "write [1, 2] for one index and [[1, 2], [3, 4]] for two, with decimal points");
      }
      item = &item->operands[position];
    }
    return *item;
  }

  [[nodiscard]] double entry(const Table& table, const Choice& choice) const {
    std::size_t place = 0;
    for (const auto& [index, position] : choice) {
      place = place * groups_.labels(index).size() + position;
    }
    return table.values[place];
  }

  /// Whether a subscript such as a + 1 leads past the first label or the last.
  [[nodiscard]] bool is_past_the_end(const Syntax& name, const Choice& choice) const {
    return std::ranges::any_of(name.subscripts, [&](const Syntax& subscript) {
      const auto position =
          is_shift(subscript) ? position_in(choice, subscript.operands[0].text) : std::nullopt;
      const double place = static_cast<double>(position.value_or(0)) + shift_of(subscript);
      return position &&
             (place < 0 ||
              place >= static_cast<double>(groups_.labels(subscript.operands[0].text).size()));
    });
  }

  /// Whether it is a zero of a sparse matrix, or a product with one.
  [[nodiscard]] bool is_left_out(const Syntax& syntax, const Choice& choice) const {
    const auto is_zero = [&](const Syntax& part) { return is_left_out(part, choice); };
    if (syntax.kind == Syntax::Kind::product) {
      return std::ranges::any_of(syntax.operands, [&](const Syntax& factor) {
        return !factor.inverted && is_zero(factor);
      });
    }
    if (syntax.kind == Syntax::Kind::sum) {
      return std::ranges::all_of(syntax.operands, is_zero);
    }
    const auto sparse = groups_.sparse_.find(syntax.text);
    if (syntax.kind != Syntax::Kind::name || sparse == groups_.sparse_.end() ||
        syntax.subscripts.size() != groups_.tables_.at(sparse->second).indices.size()) {
      return false;
    }
    const Table& table = groups_.tables_.at(sparse->second);
    std::size_t place = 0;
    for (std::size_t i = 0; i < table.indices.size(); ++i) {
      const Names& labels = groups_.labels(table.indices[i]);
      const std::string wanted = label(syntax.subscripts[i], choice);
      std::size_t position = position_in(choice, syntax.subscripts[i].text).value_or(0);
      if (position >= labels.size() || labels[position] != wanted) {
        position = static_cast<std::size_t>(std::ranges::find(labels, wanted) - labels.begin());
      }
      if (position == labels.size()) {
        return false;
      }
      place = place * labels.size() + position;
    }
    return table.values[place] == 0;
  }

 private:
  static bool is_shift(const Syntax& subscript) {
    return subscript.kind == Syntax::Kind::sum && subscript.operands.size() == 2 &&
           subscript.operands[1].kind == Syntax::Kind::number;
  }

  static double shift_of(const Syntax& subscript) {
    return is_shift(subscript)
               ? (subscript.operands[1].inverted ? -1 : 1) * subscript.operands[1].number
               : 0;
  }

  static bool is_call(const Syntax& syntax, std::string_view function) {
    return syntax.kind == Syntax::Kind::call && syntax.text == function &&
           syntax.subscripts.empty();
  }

  /// Of a plain condition that is a number, or compares two.
  static std::optional<bool> truth_of(const Syntax& condition) {
    const auto& sides = condition.operands;
    if (condition.kind == Syntax::Kind::number) {
      return condition.number != 0;
    }
    if (condition.kind != Syntax::Kind::comparison ||
        std::ranges::count(sides, Syntax::Kind::number, &Syntax::kind) != 2) {
      return std::nullopt;
    }
    if (sides[0].number == sides[1].number) {
      return condition.text != "!=" && condition.text.ends_with('=');
    }
    return condition.text == "!=" ||
           condition.text[0] == (sides[0].number < sides[1].number ? '<' : '>');
  }

  void reject_sum_without_index(const Syntax& call, const Choice& choice) const {
    Names free;
    find_free(call.operands[0], free);
    std::erase_if(free,
                  [&](const std::string& index) { return position_in(choice, index).has_value(); });
    if (!free.empty()) {
      call.span.fail(
          "sum needs to be told its index",
          fmt::format("write `sum({}, {})`", joined(free), call.operands[0].span.text()));
    }
  }

  static std::optional<std::size_t> position_in(const Choice& choice, const std::string& index) {
    const auto found = std::ranges::find(choice, index, &Choice::value_type::first);
    return found == choice.end() ? std::nullopt : std::optional(found->second);
  }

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
      if (index.kind != Syntax::Kind::name || !groups_.is_index(index.text) ||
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
        !is_word(syntax.operands[0]) || !groups_.is_index(syntax.operands[0].text)) {
      return std::nullopt;
    }
    const Syntax& other = syntax.operands[1];
    const bool is_label =
        groups_.is_index(other.text) ||
        std::ranges::count(groups_.labels(syntax.operands[0].text), other.text) > 0;
    if (other.kind != Syntax::Kind::text && !(is_word(other) && is_label)) {
      return std::nullopt;
    }
    return label(syntax.operands[0], choice) == label(syntax.operands[1], choice);
  }

  /// Of an index, an index plus or minus a whole number, or a label.
  [[nodiscard]] std::string label(const Syntax& subscript, const Choice& choice) const {
    const bool moved = is_shift(subscript);
    const Syntax& base = moved ? subscript.operands[0] : subscript;
    if (base.kind != Syntax::Kind::name || (moved && base.inverted) ||
        !groups_.is_index(base.text)) {
      return fixed_label(subscript);
    }
    const auto position = position_in(choice, base.text);
    if (!position) {
      base.span.fail(
          "the index '" + base.text + "' has no value here",
          "put it on the left side too, or add up over it with sum(" + base.text + ", ...)");
    }
    const Names& labels = groups_.labels(base.text);
    const double place = static_cast<double>(*position) + shift_of(subscript);
    if (place < 0 || place >= static_cast<double>(labels.size()) || place != std::floor(place)) {
      subscript.span.fail("there is no such label when '" + base.text + "' is " + labels[*position],
                          "give that label a statement of its own, or guard this with if(...)");
    }
    return labels[static_cast<std::size_t>(place)];
  }

  [[nodiscard]] std::string fixed_label(const Syntax& subscript) const {
    const std::string text =
        subscript.kind == Syntax::Kind::number
            ? fmt::format("{}", subscript.number)
            : normal_name(subscript.kind == Syntax::Kind::text ? subscript.text
                                                               : subscript.span.text());
    if (groups_.index_with(text) != nullptr) {
      return text;
    }
    Names known;
    for (const auto& [index, dimension] : groups_.indices_) {
      known.push_back(index);
      known.insert(known.end(), dimension.labels.begin(), dimension.labels.end());
    }
    subscript.span.fail(
        "'" + text + "' is no index or label",
        known.empty()
            ? "declare groups as in `index a = child, adult`, and multiply with round brackets"
            : suggestion(text, known, "see the `index` lines"));
  }

  const Groups& groups_;
  std::size_t spent_ = 0;
  std::size_t visits_ = 0;  // which cost far less than terms, if they add none
};

}  // namespace episweep
