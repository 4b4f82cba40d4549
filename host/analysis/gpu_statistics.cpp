#include "host/analysis/gpu_statistics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <vector>

#include "host/backend/cuda/cuda_backend.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/support/process.hpp"
#include "host/support/shared_library.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {
namespace {

/// A smaller job is done before its values have crossed the bus.
constexpr std::uint64_t least_work_for_a_gpu = 100'000;
/// This takes the host about as long as a GPU takes to start, so waiting for it wastes half at
/// most.
constexpr std::uint64_t work_before_a_gpu = std::uint64_t{1} << 23U;
/// With more, the host sorts about as fast as the values cross the bus and come back.
constexpr int most_threads_beside_a_gpu = 7;

std::vector<double> exercise(const statistics::Primitives& primitives) {
  constexpr std::size_t count = 200'003;
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = 1 + static_cast<double>(kernel::keyed(1, i) % 50'000) / 7;
  }
  std::vector<double> sorted = values;
  std::vector<double> ranks = values;
  constexpr std::size_t resamples = 33;
  constexpr std::size_t width = 3 * statistics::tile;
  std::vector<double> results(resamples * width);
  statistics::Moments moments;
  primitives.sort(sorted.data(), count, 1);
  primitives.rank(ranks.data(), count, 1);
  primitives.add_moments(values.data(), count, moments, 1);
  primitives.weighted_sums(
      {values.data(), &values[count / 2], resamples, 101, width, results.data()}, 1);
  results.insert(results.end(),
                 {moments.count, moments.least, moments.most, moments.mean, moments.deviation});
  results.insert(results.end(), sorted.begin(), sorted.end());
  results.insert(results.end(), ranks.begin(), ranks.end());
  return results;
}

double difference_from_host(const statistics::Primitives& primitives) {
  const std::vector<double> first = exercise(statistics::on_host());
  const std::vector<double> second = exercise(primitives);
  double largest = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    const double gap = std::abs(second[i] / first[i] - 1);
    largest = std::isnan(gap) ? std::numeric_limits<double>::infinity() : std::max(largest, gap);
  }
  return largest;
}

EnvironmentError unusable_for_statistics(const std::exception& cause) {
  return EnvironmentError(
      fmt::format("cannot use a GPU for the statistics: {}\n{} runs without one.", cause.what(),
                  option("backend", "cpu")));
}

}  // namespace

const statistics::Primitives* find_gpu_primitives() {
  const std::string name = "libepisweep_thrust.so";
  std::string failure;
  const auto library = SharedLibrary::load(
      {name, own_folder() / name, own_folder() / ".." / "lib" / "episweep" / name}, failure);
  const auto found =
      library ? library->find<decltype(episweep_primitives_1)>("episweep_primitives_1") : nullptr;
  return found != nullptr ? found() : nullptr;
}

GpuStatistics::GpuStatistics(Context context) : context_(std::move(context)) {
  try {
    if (context_.target == Target::cuda) {
      start();
    }
  } catch (const std::exception& error) {
    throw unusable_for_statistics(error);
  }
}

void GpuStatistics::start() {
  const statistics::Primitives* found = find_gpu_primitives();
  if (found == nullptr) {
    throw EnvironmentError("this build was made without nvcc");
  }
  const cuda::Gpu gpu = chosen_gpus(context_).front();
  if (!gpu.fault.empty()) {
    throw EnvironmentError(gpu.fault);
  }
  device_ = cuda::primary_context(cuda::Driver::get(), gpu);
  const cuda::CurrentContext current(cuda::Driver::get(), device_.get());
  if (difference_ = difference_from_host(*found); difference_ > 1e-12) {
    throw EnvironmentError(
        fmt::format("its results differ from the host's by {:.2g}", difference_));
  }
  primitives_ = found;
  context_.note(fmt::format("statistics: Thrust on GPU {} ({})", gpu.number, gpu.name));
}

bool GpuStatistics::take(std::uint64_t work, const Job& job) {
  if (!context_.target &&
      (work < least_work_for_a_gpu || context_.threads > most_threads_beside_a_gpu)) {
    return false;
  }
  const std::scoped_lock lock(mutex_);
  work_so_far_ += work;
  if (primitives_ == nullptr && !is_given_up_ && work_so_far_ > work_before_a_gpu) {
    try {
      start();
    } catch (const std::exception& error) {
      is_given_up_ = true;
      if (device_.get() != nullptr) {
        context_.warn(Concern::machine,
                      fmt::format("the statistics stay off the GPU: {}", error.what()));
      }
    }
  }
  if (primitives_ == nullptr) {
    return false;
  }
  try {
    const cuda::CurrentContext current(cuda::Driver::get(), device_.get());
    job(*primitives_);
    return true;
  } catch (const std::bad_alloc&) {
    // A primitive has all its memory before it changes any of the host's.
    return false;
  } catch (const std::exception& error) {
    throw unusable_for_statistics(error);
  }
}

}  // namespace episweep
