// Solved rows in memory, widened to float64.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "host/backend/row_source.hpp"
#include "host/engine/sink.hpp"
#include "kernels/launch.hpp"

namespace episweep {

/// Turns rows into the columns that a RowSource takes.
std::vector<double> columns_of(std::span<const RowInputs> rows);

/// One row of such columns.
RowInputs row_of(std::span<const double> columns, std::size_t rows, std::size_t row);

struct RowSolution {
  kernel::Status status = kernel::not_computed;
  double reached = 0;  // the time at which the row ended, if endings were asked for
  double steps = 0;
  std::vector<double> outputs;
  std::vector<double> trajectories;  // [trajectory][time]; empty if the row keeps none
};

/// Rows are counted from the first that was solved.
struct Solutions {
  std::vector<std::vector<double>> outputs;       // [output][row]
  std::vector<std::vector<double>> trajectories;  // [trajectory][kept row][time]
  std::vector<std::vector<double>> pointwise;     // of a likelihood: [stream and term][row][time]
  std::vector<kernel::Status> status;
  std::vector<kernel::RowMethod> methods;  // under `auto`
  std::vector<double> reached;             // these two only if endings were asked for
  std::vector<double> steps;

  /// For a source whose rows all keep their trajectories, or none do.
  [[nodiscard]] RowSolution row(std::size_t place) const;
  [[nodiscard]] std::vector<RowSolution> by_row() const;
};

/// Room for the same, which may be a caller's own.
struct SolutionRoom {
  std::vector<std::span<double>> outputs;
  std::vector<std::span<double>> trajectories;
  std::vector<std::span<double>> pointwise;
  std::span<kernel::Status> status;
  std::span<kernel::RowMethod> methods;  // it may be empty even under `auto`
  std::span<double> reached;
  std::span<double> steps;

  [[nodiscard]] RowSolution row(std::size_t place) const;
};

/// Makes `solutions` large enough for these rows of a source.
SolutionRoom make_room(Solutions& solutions, const Problem& problem, const RowSource& source,
                       RowRange rows, bool with_endings);

/// Each worker copies its own batches. The source and the memory must outlive it.
class MemorySink : public Sink {
 public:
  /// The room begins with the source's row `first`.
  MemorySink(const Problem& problem, const RowSource& source, std::uint64_t first,
             SolutionRoom room);

  void accept(const Batch& batch, SolvedBy solved_by) override;

  /// Whether any row has ended so.
  [[nodiscard]] bool has_seen(kernel::Status status) const {
    return (statuses_ >> status) % 2 != 0;
  }

 private:
  const RowSource& source_;
  std::uint64_t first_;
  std::size_t number_bytes_;
  std::size_t times_;
  double start_;
  SolutionRoom room_;
  std::atomic<std::uint64_t> statuses_ = 0;
};

/// For some rows that lie far apart, in rising order. They and the source must outlive it.
class PickedRowSink : public Sink {
 public:
  PickedRowSink(const Problem& problem, const RowSource& source,
                std::span<const std::uint64_t> rows)
      : problem_(problem), source_(source), rows_(rows), solutions_(rows.size()) {}

  void accept(const Batch& batch, SolvedBy solved_by) override;

  std::vector<RowSolution> take() { return std::move(solutions_); }

 private:
  const Problem& problem_;
  const RowSource& source_;
  std::span<const std::uint64_t> rows_;
  std::vector<RowSolution> solutions_;
};

}  // namespace episweep
