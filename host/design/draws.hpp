// Gives each row its inputs, as a pure function of the row's index.
#pragma once

#include <cstdint>
#include <vector>

#include "host/design/design.hpp"
#include "host/support/row_range.hpp"

namespace episweep {

/// The design must outlive this.
class Draws {
 public:
  explicit Draws(const Design& design);

  [[nodiscard]] const Design& design() const { return design_; }

  /// Its pointers are into the three arrays below, which a GPU needs copies of.
  [[nodiscard]] kernel::Design for_kernels() const;
  [[nodiscard]] const std::vector<kernel::InputRule>& rules() const { return rules_; }
  [[nodiscard]] const std::vector<double>& table() const { return table_; }
  [[nodiscard]] const std::vector<std::uint32_t>& directions() const { return directions_; }

  [[nodiscard]] std::vector<double> row(std::uint64_t index) const;

  /// Writes `inputs` as [input][row].
  void fill(RowRange rows, double* inputs) const;
  void fill_column(std::size_t input, RowRange rows, double* column) const;

 private:
  void add(kernel::InputRule rule, const std::vector<double>& table, const Varied* varied);
  void add_samples(const Sampling& sampling);
  void correlate(const Sampling& sampling);

  const Design& design_;
  std::vector<kernel::InputRule> rules_;
  std::vector<const Varied*> varied_;
  std::vector<double> table_;
  std::vector<std::uint32_t> directions_;
};

}  // namespace episweep
