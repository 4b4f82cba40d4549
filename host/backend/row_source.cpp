#include "host/backend/row_source.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/launch.hpp"

namespace episweep {

namespace {

void copy_column(InputColumn column, RowRange rows, double* to) {
  const double* from = column.first + static_cast<std::ptrdiff_t>(rows.first) * column.stride;
  if (column.stride == 1) {
    std::copy_n(from, rows.count, to);
    return;
  }
#pragma GCC unroll 8
  for (std::ptrdiff_t row = 0; row < static_cast<std::ptrdiff_t>(rows.count); ++row) {
    to[row] = from[row * column.stride];
  }
}

}  // namespace

RowSource RowSource::of_design(const Draws& draws) {
  const Design& design = draws.design();
  return {&draws, {}, design.rows(), design.samples(), design.kept_samples()};
}

RowSource RowSource::of_columns(std::span<const double> columns, std::uint64_t rows) {
  RowSource source{.rows = rows};
  for (std::size_t start = 0; start < columns.size(); start += rows) {
    source.columns.push_back({&columns[start]});
  }
  return source;
}

RowSource RowSource::without_trajectories(std::span<const double> columns, std::uint64_t rows) {
  RowSource source = of_columns(columns, rows);
  source.keep = 0;
  return source;
}

RowInputs RowSource::row(std::uint64_t place) const {
  RowInputs inputs(columns.size());
  std::ranges::transform(columns, inputs.begin(),
                         [&](InputColumn column) { return column[place]; });
  return inputs;
}

void RowSource::fill(RowRange some, double* inputs) const {
  if (draws != nullptr) {
    draws->fill(some, inputs);
  }
  // A caller's rows often hold their inputs side by side, so a few rows are done at a time.
  constexpr std::uint64_t rows_at_once = 256;
  for (std::uint64_t done = 0; done < some.count && !columns.empty(); done += rows_at_once) {
    const std::uint64_t count = std::min(rows_at_once, some.count - done);
    double* to = inputs + done;
    for (const InputColumn column : columns) {
      copy_column(column, {some.first + done, count}, to);
      to += some.count;
    }
  }
  if (check) {
    check({inputs, columns.size() * some.count});
  }
  if (complete) {
    complete(inputs, some);
  }
}

std::uint64_t RowSource::kept_before(std::uint64_t row) const {
  return kernel::kept_before(row, samples, keep);
}

}  // namespace episweep
