#include "host/support/node_share.hpp"

#include <algorithm>
#include <thread>

#include "host/support/threads.hpp"

namespace episweep {

std::vector<int> NodeShare::gpus(std::size_t visible) const {
  std::vector<int> numbers;
  const std::uint64_t sharers = has_own_gpus ? 1 : std::min<std::uint64_t>(ranks, visible);
  for (std::size_t gpu = 0; gpu < visible; ++gpu) {
    if (gpu % sharers == rank % sharers) {
      numbers.push_back(static_cast<int>(gpu));
    }
  }
  return numbers;
}

int NodeShare::threads() const {
  const auto allowed = static_cast<std::uint64_t>(allowed_threads());
  const std::uint64_t fair = (std::thread::hardware_concurrency() + ranks - 1) / ranks;
  return static_cast<int>(ranks > 1 ? std::clamp<std::uint64_t>(fair, 1, allowed) : allowed);
}

}  // namespace episweep
