// The labels of a result's arrays: choosing among them, and their cells in a table.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "host/store/description.hpp"

namespace episweep {

/// The description must outlive it.
class Labels {
 public:
  /// Of the conditions, it takes those that are INDEX=LABEL. Several for one index allow any of
  /// their labels.
  Labels(const Description& description, const std::vector<Span>& conditions);

  /// The conditions that it has left, which are on axes.
  [[nodiscard]] const std::vector<Span>& other_conditions() const { return others_; }

  [[nodiscard]] bool allows(const std::string& index, std::uint64_t position) const;

  /// Those of the columns whose labels meet the conditions.
  [[nodiscard]] std::vector<std::size_t> allowed(std::vector<std::size_t> columns) const;

  /// The indices that any of the columns has, in the result's order.
  [[nodiscard]] Names indices_of(const std::vector<std::size_t>& columns) const;

  /// A column's label on each of the indices; empty for one that it lacks.
  [[nodiscard]] Names cells(std::size_t column, const Names& indices) const;

  /// "a = child", or empty for a column of no array.
  [[nodiscard]] std::string place(std::size_t column) const;

 private:
  const Description& description_;
  std::map<std::string, std::set<std::uint64_t>> allowed_;
  std::vector<Span> others_;
};

}  // namespace episweep
