#include "host/codegen/long_sums.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <vector>

namespace episweep {
namespace {

/// With fewer rows than this, a dense product would wait for its own sums.
constexpr std::size_t least_dense_rows = 4;
constexpr std::size_t most_open_matrices = 64;

/// Sums that have most of their places in common.
struct SumMatrix {
  std::vector<const LongSum*> rows;
  std::set<std::size_t> columns;
  std::size_t entries = 0;

  /// If at least half of the matrix would then be entries.
  bool add(const LongSum& sum) {
    const auto shared = static_cast<std::size_t>(std::ranges::count_if(
        sum.weights, [&](const auto& term) { return columns.contains(term.first); }));
    const std::size_t width = columns.size() + sum.weights.size() - shared;
    if (!rows.empty() && (2 * shared < sum.weights.size() ||
                          2 * (entries + sum.weights.size()) < (rows.size() + 1) * width)) {
      return false;
    }
    rows.push_back(&sum);
    entries += sum.weights.size();
    for (const auto& [place, weight] : sum.weights) {
      columns.insert(place);
    }
    return true;
  }
};

/// Eight sums keep two multiply-add units busy, and twelve fit in AVX2's registers.
std::size_t block_for(std::size_t rows) {
  const auto padded = [&](std::size_t block) { return (rows + block - 1) / block * block; };
  std::size_t best = std::min<std::size_t>(rows, 12);
  for (std::size_t block = best; block >= 8; --block) {
    best = padded(block) < padded(best) ? block : best;
  }
  return best;
}

std::string ending(const LongSum& sum, const KernelTables& tables) {
  return fmt::format("{}, {}, {}, [&](int j) EPISWEEP_INLINED -> auto& {{ return {}[j]{}; }});",
                     tables.numbers.size(), tables.indices.size(), sum.start, sum.array,
                     sum.subscript);
}

std::string dense_line(const SumMatrix& matrix, KernelTables& tables) {
  const std::size_t block = block_for(matrix.rows.size());
  std::string line = fmt::format("tables.dense_sums<{}, {}, {}>({}", matrix.rows.size(),
                                 matrix.columns.size(), block, ending(*matrix.rows[0], tables));
  for (const std::size_t column : matrix.columns) {
    tables.indices.push_back(static_cast<int>(column));
  }
  for (const LongSum* row : matrix.rows) {
    tables.indices.push_back(static_cast<int>(row->target));
  }
  for (std::size_t first = 0; first < matrix.rows.size(); first += block) {
    for (const std::size_t column : matrix.columns) {
      for (std::size_t row = first; row < first + block; ++row) {
        const bool has_entry =
            row < matrix.rows.size() && matrix.rows[row]->weights.contains(column);
        tables.numbers.push_back(has_entry ? matrix.rows[row]->weights.at(column) : 0);
      }
    }
  }
  return line;
}

std::string sparse_line(const std::vector<const LongSum*>& rows, KernelTables& tables) {
  std::string line =
      fmt::format("tables.sparse_sums({}, {}", rows.size(), ending(*rows[0], tables));
  for (const LongSum* row : rows) {
    tables.indices.insert(tables.indices.end(),
                          {static_cast<int>(row->target), static_cast<int>(row->weights.size())});
    for (const auto& [place, weight] : row->weights) {
      tables.indices.push_back(static_cast<int>(place));
      tables.numbers.push_back(weight);
    }
  }
  return line;
}

}  // namespace

Names long_sum_lines(std::span<const LongSum* const> sums, KernelTables& tables) {
  std::vector<SumMatrix> matrices;
  std::vector<const LongSum*> sparse;
  for (const LongSum* sum : sums) {
    if (std::ranges::any_of(matrices, [&](SumMatrix& matrix) { return matrix.add(*sum); })) {
      continue;
    }
    if (matrices.size() < most_open_matrices) {
      matrices.emplace_back().add(*sum);
    } else {
      sparse.push_back(sum);
    }
  }
  Names lines;
  for (const SumMatrix& matrix : matrices) {
    // A band would fall into many small matrices, each with a loop of its own.
    if (matrix.rows.size() >= std::max(least_dense_rows, sums.size() / 32)) {
      lines.push_back(dense_line(matrix, tables));
    } else {
      sparse.insert(sparse.end(), matrix.rows.begin(), matrix.rows.end());
    }
  }
  if (!sparse.empty()) {
    lines.push_back(sparse_line(sparse, tables));
  }
  return lines;
}

}  // namespace episweep
