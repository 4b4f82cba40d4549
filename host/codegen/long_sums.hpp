// Writes many long sums at once, as products of a dense or a sparse matrix with a vector.
#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>

#include "host/codegen/tables.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// With this many terms a sum is long.
constexpr std::size_t long_sum_terms = 6;

/// array[target] = start + the sum of weight*array[place]
struct LongSum {
  std::string array;
  std::string subscript;  // what follows the place, as in x[3][k]
  std::string start;
  std::size_t target = 0;
  std::map<std::size_t, double> weights;  // by place
};

/// The sums are in one array and have one start, and none reads another.
Names long_sum_lines(std::span<const LongSum* const> sums, KernelTables& tables);

}  // namespace episweep
