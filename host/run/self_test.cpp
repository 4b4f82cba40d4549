#include "host/run/self_test.hpp"

#include <array>
#include <cmath>
#include <limits>

#include "host/backend/cpu/cpu_backend.hpp"
#include "host/backend/cuda/cuda_backend.hpp"
#include "host/support/numbers.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep {
namespace {

// Every row has the same parameters, but gets them through a draw.
constexpr std::string_view test_sweep = R"(
model = "dengue"
time = { end = 10 }
solver = { rtol = 1e-10, atol = 1e-13 }
sample = { design = "random", count = 100, vary = { tau_1 = { choice = [0.75] } } }
)";

/// By SciPy's DOP853, confirmed by Radau.
constexpr std::array reference{30.486308972, 1571.7858781, 467.2329745, 4125.0222031,
                               1523490.3358, 435164.46635, 27873.885621};

}  // namespace

double self_test_error(std::optional<int> gpu) {
  const Sweep sweep = read_sweep({make_source("self-test", test_sweep), "", nullptr, nullptr});
  const Problem problem(sweep);
  const auto backend = gpu ? make_cuda_backend(problem, {*gpu}) : make_cpu_backend(problem, 1);
  const auto worker = backend->make_worker(0, {sweep.rows(), 1});
  const Batch batch = worker->solve({0, sweep.rows()});
  double largest = 0;
  for (std::size_t i = 0; i < reference.size() * sweep.rows(); ++i) {
    const double value = number_at(batch.memory + batch.layout.outputs, sizeof(double), i);
    const double error = std::abs(value / reference.at(i / sweep.rows()) - 1);
    largest =
        std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, error);
  }
  return largest;
}

}  // namespace episweep
