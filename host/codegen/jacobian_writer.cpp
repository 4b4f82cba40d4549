#include "host/codegen/jacobian_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <vector>

namespace episweep {
namespace {

/// '1' for each entry that is other than zero before or during elimination.
std::string filled_pattern(const Graph& graph, const NodeIds& slopes, std::size_t size) {
  std::string pattern(size * size, '0');
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    pattern[i] = i % (size + 1) == 0 || !graph.is(slopes[i], 0) ? '1' : '0';
  }
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t i = k + 1; i < size; ++i) {
      for (std::size_t j = k + 1; j < size && pattern[i * size + k] == '1'; ++j) {
        pattern[i * size + j] = std::max(pattern[i * size + j], pattern[k * size + j]);
      }
    }
  }
  return pattern;
}

}  // namespace

void write_jacobian(const Graph& graph, const NodeIds& slopes, std::size_t states,
                    ExpressionWriter& expressions, Members& members) {
  NodeIds entries;
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (!graph.is(slopes[i], 0)) {
      entries.push_back(slopes[i]);
      places.push_back(i);
    }
  }
  Code code = expressions.moving(entries);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    code.statements.push_back(
        places[i] < states * states
            ? fmt::format("minus_jacobian[{}] = {};", places[i], negated(code.values[i]))
            : fmt::format("by_time[{}] = {};", places[i] - states * states, code.values[i]));
  }

  members.equations(
      "EPISWEEP_EQUATIONS void slopes(const Real* c, Real t, const Real* y,\n      Real* "
      "minus_jacobian, Real* by_time)",
      code.statements);
  const std::string pattern = filled_pattern(graph, slopes, states);
  Names lines{"return \"\""};
  for (std::size_t i = 0; i < states; ++i) {
    lines.push_back("    \"" + pattern.substr(i * states, states) + "\"");
  }
  lines.back() += "[row * states + column] == '1';";
  members.function("EPISWEEP_KERNEL bool couples(int row, int column)", lines);
}

}  // namespace episweep
