// Which nodes of a graph are the same expression for different groups.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "host/codegen/arrays/packing.hpp"
#include "host/model/algebra/graph.hpp"

namespace episweep {

/// It only guides the choice of arrays, so no result hangs on two forms being told apart.
class Likeness {
 public:
  Likeness(const Graph& graph, const std::vector<Items>& state_arrays);

  /// Equal for I[1]/N[1] and I[2]/N[2], however long the sums in them are.
  [[nodiscard]] std::uint64_t form(std::size_t node) const { return entries_[node].form; }

  /// Of the nodes that have one form, those of earlier groups have the lower.
  [[nodiscard]] std::size_t rank(std::size_t node) const { return entries_[node].rank; }

 private:
  struct Entry {
    std::uint64_t form = 0;
    std::size_t rank = 0;
    std::size_t height = 0;
    std::uint64_t terms = 0;  // of a sum, a bit for each form among them
  };

  std::vector<Entry> entries_;
};

}  // namespace episweep
