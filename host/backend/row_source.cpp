#include "host/backend/row_source.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/launch.hpp"

namespace episweep {

RowSource RowSource::of_design(const Sweep& sweep, const Draws& draws) {
  return {&draws, {}, sweep.rows(), sweep.samples(), sweep.kept_samples()};
}

RowSource RowSource::of_columns(std::span<const double> columns, std::uint64_t rows) {
  return {.columns = columns, .rows = rows};
}

void RowSource::fill(RowRange some, double* inputs) const {
  if (draws != nullptr) {
    draws->fill(some, inputs);
    return;
  }
  for (std::size_t start = 0; start < columns.size(); start += rows) {
    inputs = std::copy_n(&columns[start + some.first], some.count, inputs);
  }
}

std::uint64_t RowSource::kept_before(std::uint64_t row) const {
  return kernel::kept_before(row, samples, keep);
}

}  // namespace episweep
