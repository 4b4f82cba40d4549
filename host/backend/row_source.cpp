#include "host/backend/row_source.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/launch.hpp"

namespace episweep {

RowSource RowSource::of_design(const Draws& draws) {
  const Design& design = draws.design();
  return {&draws, {}, design.rows(), design.samples(), design.kept_samples()};
}

RowSource RowSource::of_columns(std::span<const double> columns, std::uint64_t rows) {
  return {.columns = columns, .rows = rows};
}

RowSource RowSource::without_trajectories(std::span<const double> columns, std::uint64_t rows) {
  return {.columns = columns, .rows = rows, .keep = 0};
}

void RowSource::fill(RowRange some, double* inputs) const {
  if (draws != nullptr) {
    draws->fill(some, inputs);
  }
  double* next = inputs;
  for (std::size_t start = 0; start < columns.size(); start += rows) {
    next = std::copy_n(&columns[start + some.first], some.count, next);
  }
  if (complete) {
    complete(inputs, some);
  }
}

std::uint64_t RowSource::kept_before(std::uint64_t row) const {
  return kernel::kept_before(row, samples, keep);
}

}  // namespace episweep
