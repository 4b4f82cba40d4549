// Parameters that have a value of their own in each of some equal intervals. Each value is an input
// like any other, so that a row's whole path is sampled, stored and audited with the row.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "host/model/algebra/graph.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// Its first and its last piece go on outside their intervals.
struct Walk {
  std::string name;
  double from = 0;
  double every = 1;
  std::size_t pieces = 0;
  double sd = 0;        // of the steps of its logarithm, in a fit,
  std::string sd_name;  // unless it is this unknown

  [[nodiscard]] double time_of(std::size_t piece) const {
    return from + every * static_cast<double>(piece);
  }

  /// Of its input, such as Rt[7].
  [[nodiscard]] std::string name_of(std::size_t piece) const;

  /// Of the column that has its sd, in a table of draws.
  [[nodiscard]] std::string sd_heading() const { return name + "[sd]"; }

  /// How many pieces begin before this time, and at least one.
  [[nodiscard]] double pieces_before(double time) const;

  /// Its value at each time, among inputs of these names.
  NodeId node_in(Graph& graph, const Names& inputs) const;

  /// Brings some draws, which are [piece][draw], to its own number of pieces. Each walks on with
  /// its own sd, and a longer walk begins as a shorter one does.
  void walk_on(std::vector<std::vector<double>>& draws, std::span<const double> sds,
               std::uint64_t seed) const;
};

}  // namespace episweep
