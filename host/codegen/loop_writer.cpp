#include "host/codegen/loop_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <string_view>
#include <utility>

namespace episweep {
namespace {

constexpr char deferred_mark = '@';
constexpr std::size_t least_turns = 3;
constexpr std::size_t longest_period = 6;

/// A line's level is one more than the highest among those that it reads.
class Levels {
 public:
  explicit Levels(Computed computed) : computed_(std::move(computed)) {}

  void name(std::string_view array, std::size_t place) {
    const auto first = computed_.find(array);
    if (first == computed_.end() || place < first->second) {
      return;
    }
    std::vector<std::size_t>& known = levels_[first->first];
    known.resize(std::max(known.size(), place + 1));
    level_ = std::max(level_, known[place]);
    if (known[place] == 0) {
      set_.emplace_back(&known, place);
    }
  }

  std::size_t end_line() {
    for (const auto& [known, place] : std::exchange(set_, {})) {
      (*known)[place] = level_ + 1;
    }
    return std::exchange(level_, 0);
  }

  [[nodiscard]] std::size_t size_of(const std::string& array) { return levels_[array].size(); }

 private:
  Computed computed_;
  std::map<std::string, std::vector<std::size_t>> levels_;  // plus 1, and 0 until set
  std::vector<std::pair<std::vector<std::size_t>*, std::size_t>> set_;
  std::size_t level_ = 0;
};

/// The numbers of a loop, turn by turn.
class Turns {
 public:
  explicit Turns(KernelTables& tables) : tables_(tables) {}

  /// An expression that has each of the values in its turn.
  std::string varying(const std::vector<double>& values, bool whole) {
    if (!whole) {
      tables_.numbers.insert(tables_.numbers.end(), values.begin(), values.end());
      return fmt::format("tables.numbers[{} + i]", tables_.numbers.size() - values.size());
    }
    std::vector<int> offsets;
    bool even = true;
    for (const double value : values) {
      even = even &&
             value - values[0] == static_cast<double>(offsets.size()) * (values[1] - values[0]);
      offsets.push_back(static_cast<int>(value - values[0]));
    }
    if (even) {
      return fmt::format("({:.0f} + {} * i)", values[0], offsets[1]);
    }
    const auto [known, added] = tabled_.try_emplace(offsets, tables_.indices.size());
    if (added) {
      tables_.indices.insert(tables_.indices.end(), offsets.begin(), offsets.end());
    }
    return fmt::format("({:.0f} + tables.indices[{} + i])", values[0], known->second);
  }

 private:
  KernelTables& tables_;
  std::map<std::vector<int>, std::size_t> tabled_;
};

Names with_blocks_joined(const Names& lines) {
  Names joined_lines;
  bool open = false;
  for (const std::string& line : lines) {
    if (open) {
      joined_lines.back() += " " + std::string(trimmed(line));
    } else {
      joined_lines.push_back(line);
    }
    open = line == "{" || (open && line != "}");
  }
  return joined_lines;
}

std::size_t turns_from(std::span<const LinePattern> lines, std::size_t period) {
  std::size_t end = period;
  while (end < lines.size() && lines[end].text == lines[end - period].text &&
         !lines[end].numbers.empty()) {
    ++end;
  }
  return end / period;
}

}  // namespace

std::string LoopWriter::defer(LongSum sum) {
  sums_.push_back(std::move(sum));
  return deferred_mark + std::to_string(sums_.size() - 1);
}

const LongSum* LoopWriter::deferred(const std::string& line) const {
  return line.starts_with(deferred_mark) ? &sums_.at(std::stoul(line.substr(1))) : nullptr;
}

std::string LoopWriter::loop(std::span<const LinePattern> lines, std::size_t period) {
  Turns turns(tables_);
  std::string body;
  for (std::size_t first = 0; first < period; ++first) {
    std::size_t number = 0;
    for (const char c : lines[first].text + " ") {
      if (c != LinePattern::whole_mark && c != LinePattern::real_mark) {
        body += c;
        continue;
      }
      std::vector<double> values;
      for (std::size_t line = first; line < lines.size(); line += period) {
        values.push_back(lines[line].numbers[number].value);
      }
      const bool same = std::ranges::count(values, values[0]) == std::ssize(values);
      body += same ? std::string(lines[first].numbers[number].digits)
                   : turns.varying(values, c == LinePattern::whole_mark);
      ++number;
    }
  }
  return fmt::format("EPISWEEP_NEVER_UNROLL for (int i = 0; i < {}; ++i) {{ {}}}",
                     lines.size() / period, body);
}

Names LoopWriter::in_order(const Names& lines) {
  const Names whole = with_blocks_joined(lines);
  const std::vector<LinePattern> patterns(whole.begin(), whole.end());
  Names result;
  for (std::size_t next = 0; next < whole.size();) {
    const std::span<const LinePattern> rest = std::span(patterns).subspan(next);
    std::size_t period = 0;
    std::size_t length = 1;
    for (std::size_t tried = 1; tried <= longest_period && length < rest.size(); ++tried) {
      const std::size_t turns = turns_from(rest, tried);
      if (turns >= least_turns && turns * tried > length) {
        period = tried;
        length = turns * tried;
      }
    }
    result.push_back(period > 0 ? loop(rest.first(length), period) : whole[next]);
    next += length;
  }
  return result;
}

Names LoopWriter::reordered(const Names& lines, Computed computed) {
  computed["v"] = 0;
  Levels levels(std::move(computed));
  std::map<std::string, std::size_t> kinds;
  std::map<std::pair<std::size_t, std::size_t>, Names> alike;  // by level and kind
  for (const std::string& line : lines) {
    std::string kind(1, deferred_mark);
    if (const LongSum* sum = deferred(line)) {
      levels.name(sum->array, sum->target);
      for (const auto& [place, weight] : sum->weights) {
        levels.name(sum->array, place);
      }
    } else {
      LinePattern pattern(line);
      for (const LinePattern::Number& number : pattern.numbers) {
        if (!number.array.empty()) {
          levels.name(number.array, static_cast<std::size_t>(number.value));
        }
      }
      kind = std::move(pattern.text);
    }
    alike[{levels.end_line(), kinds.try_emplace(std::move(kind), kinds.size()).first->second}]
        .push_back(line);
  }
  Names result;
  Names waiting;
  const auto add = [&](const Names& more) {
    result.insert(result.end(), more.begin(), more.end());
  };
  if (levels.size_of("v") > 0) {
    result.push_back(fmt::format("Real v[{}];", levels.size_of("v")));
  }
  for (auto& [key, some] : alike) {
    if (deferred(some[0]) != nullptr) {
      std::vector<const LongSum*> sums;
      std::ranges::transform(some, std::back_inserter(sums),
                             [&](const std::string& line) { return deferred(line); });
      add(in_order(std::exchange(waiting, {})));
      add(long_sum_lines(sums, tables_));
    } else if (some.size() >= least_turns * longest_period / 2) {
      // A loop of its own, whose places are likelier to be evenly spaced.
      add(in_order(std::exchange(waiting, {})));
      add(in_order(some));
    } else {
      std::ranges::move(some, std::back_inserter(waiting));
    }
  }
  add(in_order(waiting));
  return result;
}

}  // namespace episweep
