#include "host/engine/solutions.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <span>
#include <vector>

#include "host/support/numbers.hpp"

namespace episweep {
namespace {

/// Returns the place after the numbers that it read.
const std::byte* widen(const std::byte* from, std::size_t width, std::span<double> to) {
  if (width == sizeof(double)) {
    std::copy_n(from, to.size_bytes(), std::as_writable_bytes(to).begin());
  } else {
    for (std::size_t i = 0; i < to.size(); ++i) {
      to[i] = number_at(from, width, i);
    }
  }
  return from + to.size() * width;
}

}  // namespace

std::vector<double> columns_of(std::span<const RowInputs> rows) {
  std::vector<double> columns(rows.empty() ? 0 : rows.size() * rows[0].size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    columns[i] = rows[i % rows.size()].at(i / rows.size());
  }
  return columns;
}

RowInputs row_of(std::span<const double> columns, std::size_t rows, std::size_t row) {
  RowInputs inputs;
  for (std::size_t place = row; place < columns.size(); place += rows) {
    inputs.push_back(columns[place]);
  }
  return inputs;
}

RowSolution Solutions::row(std::size_t place) const {
  RowSolution one{status[place]};
  if (!reached.empty()) {
    one.reached = reached[place];
    one.steps = steps[place];
  }
  for (const auto& output : outputs) {
    one.outputs.push_back(output[place]);
  }
  for (const std::span<const double> trajectory : trajectories) {
    const std::size_t times = trajectory.size() / status.size();
    std::ranges::copy(trajectory.subspan(place * times, times),
                      std::back_inserter(one.trajectories));
  }
  return one;
}

std::vector<RowSolution> Solutions::by_row() const {
  std::vector<RowSolution> rows(status.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = row(i);
  }
  return rows;
}

MemorySink::MemorySink(const Problem& problem, const RowSource& source, RowRange rows,
                       bool with_endings)
    : source_(source),
      first_(rows.first),
      number_bytes_(bytes_of(problem.solver.precision)),
      times_(problem.times.size()),
      start_(problem.start) {
  const std::uint64_t kept = source.kept_before(rows.end()) - source.kept_before(rows.first);
  solutions_.outputs.resize(problem.outputs.size());
  std::ranges::for_each(solutions_.outputs, [&](auto& output) { output.resize(rows.count); });
  solutions_.trajectories.resize(problem.trajectories.size());
  solutions_.pointwise.resize(problem.pointwise_terms());
  for (auto* lines : {&solutions_.trajectories, &solutions_.pointwise}) {
    std::ranges::for_each(*lines, [&](auto& line) { line.resize(kept * times_); });
  }
  solutions_.status.resize(rows.count);
  solutions_.methods.resize(problem.solver.method->hands_over() ? rows.count : 0);
  solutions_.reached.resize(with_endings ? rows.count : 0);
  solutions_.steps.resize(with_endings ? rows.count : 0);
}

void PickedRowSink::accept(const Batch& batch, SolvedBy solved_by) {
  const RowRange rows = batch.layout.rows;
  MemorySink whole(problem_, source_, rows, false);
  whole.accept(batch, solved_by);
  Solutions solved = whole.take();
  const std::vector<std::vector<double>> trajectories = std::exchange(solved.trajectories, {});
  auto next = solutions_.begin() + (std::ranges::lower_bound(rows_, rows.first) - rows_.begin());
  for (std::uint64_t row = rows.first; row < rows.end(); ++row, ++next) {
    *next = solved.row(row - rows.first);
    const auto place_of = [&](std::uint64_t one) {
      return static_cast<std::ptrdiff_t>(
          (source_.kept_before(one) - source_.kept_before(rows.first)) * problem_.times.size());
    };
    for (const std::vector<double>& line : trajectories) {
      next->trajectories.insert(next->trajectories.end(), line.begin() + place_of(row),
                                line.begin() + place_of(row + 1));
    }
  }
}

void MemorySink::accept(const Batch& batch, SolvedBy /*solved_by*/) {
  const BatchLayout& layout = batch.layout;
  const std::size_t place = layout.rows.first - first_;
  const std::size_t count = layout.rows.count;
  const std::byte* next = batch.memory + layout.outputs;
  for (const std::span<double> output : solutions_.outputs) {
    next = widen(next, number_bytes_, output.subspan(place, count));
  }
  const std::size_t kept_place =
      source_.kept_before(layout.rows.first) - source_.kept_before(first_);
  for (const auto& [lines, offset] : {std::pair{&solutions_.trajectories, layout.trajectories},
                                      {&solutions_.pointwise, layout.pointwise}}) {
    next = batch.memory + offset;
    for (const std::span<double> line : *lines) {
      next =
          widen(next, number_bytes_, line.subspan(kept_place * times_, layout.kept_rows * times_));
    }
  }
  std::memcpy(&solutions_.status[place], batch.memory + layout.status, count);
  if (!solutions_.methods.empty()) {
    std::memcpy(&solutions_.methods[place], batch.memory + layout.status + count, count);
  }
  if (layout.endings) {
    const auto reached = std::span(solutions_.reached).subspan(place, count);
    next = widen(batch.memory + *layout.endings, number_bytes_, reached);
    widen(next, number_bytes_, std::span(solutions_.steps).subspan(place, count));
    for (double& time : reached) {
      time += start_;
    }
  }
}

}  // namespace episweep
