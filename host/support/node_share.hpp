// How the processes that a launcher put on one node divide its GPUs and cores.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace episweep {

struct NodeShare {
  std::uint64_t rank = 0;  // among the node's processes
  std::uint64_t ranks = 1;
  bool has_own_gpus = false;  // the launcher shows each process only its own

  /// Every so-many-th of the GPUs that it sees; or one, shared, if there are too few.
  [[nodiscard]] std::vector<int> gpus(std::size_t visible) const;
  /// All that it is allowed, unless the launcher left every process the whole node.
  [[nodiscard]] int threads() const;
};

}  // namespace episweep
