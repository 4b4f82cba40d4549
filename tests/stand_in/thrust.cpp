// Stands in for the library of statistics on a GPU, whose CUDA runtime needs the real driver. It
// does the work on the host, once it has found a current context.
//
// STAND_IN_THRUST makes its large sorts "wrong", "short of memory" or "broken".
#include <new>
#include <stdexcept>

#include "kernels/statistics/statistics.hpp"
#include "tests/stand_in/machine.hpp"

namespace {

void sort(double* values, std::size_t count, int threads) {
  CUcontext context = nullptr;
  if (cuCtxGetCurrent(&context) != CUDA_SUCCESS || context == nullptr) {
    throw std::runtime_error("no context is current");
  }
  const std::string fault = stand_in::setting("STAND_IN_THRUST", "");
  constexpr std::size_t more_than_the_self_test = 250'000;
  if (count > more_than_the_self_test && fault == "short of memory") {
    throw std::bad_alloc();
  }
  if (count > more_than_the_self_test && fault == "broken") {
    throw std::runtime_error("cudaErrorLaunchFailure");
  }
  stand_in::log("sort " + std::to_string(count));
  episweep::statistics::on_host().sort(values, fault == "wrong" ? count - 1 : count, threads);
}

}  // namespace

extern "C" const episweep::statistics::Primitives* episweep_primitives_1() {
  const auto host = episweep::statistics::on_host();
  static const episweep::statistics::Primitives own{sort, host.rank, host.add_moments,
                                                    host.weighted_sums};
  return &own;
}
