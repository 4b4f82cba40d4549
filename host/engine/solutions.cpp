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

template <class Solved>
RowSolution row_in(const Solved& all, std::size_t place) {
  RowSolution one{all.status[place]};
  if (!all.reached.empty()) {
    one.reached = all.reached[place];
    one.steps = all.steps[place];
  }
  for (const auto& output : all.outputs) {
    one.outputs.push_back(output[place]);
  }
  for (const std::span<const double> trajectory : all.trajectories) {
    const std::size_t times = trajectory.size() / all.status.size();
    std::ranges::copy(trajectory.subspan(place * times, times),
                      std::back_inserter(one.trajectories));
  }
  return one;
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

RowSolution Solutions::row(std::size_t place) const { return row_in(*this, place); }
RowSolution SolutionRoom::row(std::size_t place) const { return row_in(*this, place); }

std::vector<RowSolution> Solutions::by_row() const {
  std::vector<RowSolution> rows(status.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = row(i);
  }
  return rows;
}

SolutionRoom make_room(Solutions& solutions, const Problem& problem, const RowSource& source,
                       RowRange rows, bool with_endings) {
  const std::uint64_t saved =
      (source.kept_before(rows.end()) - source.kept_before(rows.first)) * problem.times.size();
  const auto room_in = [](auto& values, std::size_t count) {
    values.resize(count);
    return std::span(values);
  };
  const auto room_in_each = [&](auto& lists, std::size_t count, std::size_t each) {
    std::vector<std::span<double>> all;
    for (std::vector<double>& values : room_in(lists, count)) {
      all.push_back(room_in(values, each));
    }
    return all;
  };
  return {room_in_each(solutions.outputs, problem.outputs.size(), rows.count),
          room_in_each(solutions.trajectories, problem.trajectories.size(), saved),
          room_in_each(solutions.pointwise, problem.pointwise_terms(), saved),
          room_in(solutions.status, rows.count),
          room_in(solutions.methods, problem.solver.method->hands_over() ? rows.count : 0),
          room_in(solutions.reached, with_endings ? rows.count : 0),
          room_in(solutions.steps, with_endings ? rows.count : 0)};
}

MemorySink::MemorySink(const Problem& problem, const RowSource& source, std::uint64_t first,
                       SolutionRoom room)
    : source_(source),
      first_(first),
      number_bytes_(bytes_of(problem.solver.precision)),
      times_(problem.times.size()),
      start_(problem.start),
      room_(std::move(room)) {}

void PickedRowSink::accept(const Batch& batch, SolvedBy solved_by) {
  const RowRange rows = batch.layout.rows;
  Solutions solved;
  MemorySink(problem_, source_, rows.first, make_room(solved, problem_, source_, rows, false))
      .accept(batch, solved_by);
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
  for (const std::span<double> output : room_.outputs) {
    next = widen(next, number_bytes_, output.subspan(place, count));
  }
  const std::size_t kept_place =
      source_.kept_before(layout.rows.first) - source_.kept_before(first_);
  for (const auto& [lines, offset] : {std::pair{&room_.trajectories, layout.trajectories},
                                      {&room_.pointwise, layout.pointwise}}) {
    next = batch.memory + offset;
    for (const std::span<double> line : *lines) {
      next =
          widen(next, number_bytes_, line.subspan(kept_place * times_, layout.kept_rows * times_));
    }
  }
  std::memcpy(&room_.status[place], batch.memory + layout.status, count);
  const std::span<const kernel::Status> codes = room_.status.subspan(place, count);
  std::uint64_t seen = std::uint64_t{1} << codes[0];
  // Nearly every batch has one status throughout.
  if (std::memcmp(codes.data(), codes.data() + 1, count - 1) != 0) {
    for (const kernel::Status code : codes) {
      seen |= std::uint64_t{1} << code;
    }
  }
  statuses_ |= seen;
  if (!room_.methods.empty()) {
    std::memcpy(&room_.methods[place], batch.memory + layout.status + count, count);
  }
  if (layout.endings) {
    const auto reached = std::span(room_.reached).subspan(place, count);
    next = widen(batch.memory + *layout.endings, number_bytes_, reached);
    widen(next, number_bytes_, std::span(room_.steps).subspan(place, count));
    for (double& time : reached) {
      time += start_;
    }
  }
}

}  // namespace episweep
