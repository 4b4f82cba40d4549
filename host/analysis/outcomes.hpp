// The cost and the burden of a result's rows, and which of its points are rivals.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "host/analysis/stored_formulas.hpp"
#include "host/store/points.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

/// The results must outlive it.
class Outcomes {
 public:
  Outcomes(const ResultFile& studied, const Span& cost, const Span& burden);
  Outcomes(const Outcomes&) = delete;
  Outcomes& operator=(const Outcomes&) = delete;
  ~Outcomes() = default;

  struct Values {
    FormulaValues cost;
    FormulaValues burden;

    [[nodiscard]] bool has(std::size_t row) const;
  };

  /// Of each point, that count. A one-way design has only its first, with the medians. In a result
  /// without rows, one stands for the means.
  [[nodiscard]] std::uint64_t samples() const {
    const Description& description = results.description();
    return description.design == "oneway" || !description.has_rows ? 1 : description.samples;
  }

  /// How many samples those means leave out. It fails if the outputs' are not of the same samples.
  [[nodiscard]] std::uint64_t left_out_of_means(std::uint64_t point) const;

  [[nodiscard]] Values of(RowRange rows) const;
  [[nodiscard]] Values of(std::uint64_t point, RowRange some) const {
    return of({point * sweep.design.samples() + some.first, some.count});
  }

  /// The points that are compared with each other: a group for each value of the axes `by`. It
  /// warns of a design or an axis that does not suit the comparison.
  [[nodiscard]] std::vector<Points> rivals(const Points& points, const std::vector<std::size_t>& by,
                                           const Context& context) const;

  /// What a group is measured against: its first point, moved to the sweep's baseline on the axes
  /// that are not `by`. It warns if that lies off the grid.
  [[nodiscard]] std::uint64_t reference(const Points& group, const std::vector<std::size_t>& by,
                                        const Context& context) const;

  const ResultFile& results;
  Sweep sweep;

 private:
  Draws draws_;
  Formula cost_;
  Formula burden_;
  std::vector<Noise> noises_;
};

/// The places of some axes, each once.
std::vector<std::size_t> axes_named(const Points& points, const std::vector<Span>& names);

}  // namespace episweep
