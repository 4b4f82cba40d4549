// Short ways to write a model and a sweep in a test, and to solve them through compiled kernels.
#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "host/engine/transform.hpp"
#include "host/studies/single_row.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep::test {

/// The [solver] line for answers that are good to about 1e-11.
inline const std::string tight = "solver = { rtol = 1e-12, atol = 1e-16 }\n";

/// y = a + 2b, over three values of a and a hundred samples of b from 0 to 1.
inline const std::string line_model = "param a = 1; param b = 0; x' = a + 2*b; x(0) = 0";
inline const std::string line_sweep = R"(time.end = 1
    grid.a = [0, 1, 2]
    sample = { design = "lhs", count = 100, vary.b.uniform = [0, 1] }
    outputs.y = 'final(x)'
    trajectories = { save = ["x"], times = [0.5, 1], keep = 7 }
)";

/// A silent context that nothing stops.
const Context& cpu();

/// A context for the CPU that keeps what it is told, spelt as the command line would.
class Listener {
 public:
  Listener();

  Context context{.target = Target::cpu};
  [[nodiscard]] const std::string& heard() const { return heard_; }

 private:
  std::mutex mutex_;
  std::string heard_;
};

/// `model` is a model's text or a shipped name; `sweep` is a sweep file less its `model` line.
Sweep sweep_of(const std::string& model, const std::string& sweep, const std::string& table = "");

/// All the rows, in one batch.
std::vector<RowSolution> solve(const Sweep& sweep, OptimizeFor goal = OptimizeFor::compile_time);
std::vector<RowSolution> solve(const std::string& model, const std::string& sweep);

/// Runs it into result.h5 in that folder.
ResultFile result_of(const Sweep& sweep, const ScratchFolder& folder);

/// The outputs of a sweep's first row, which must end well.
std::vector<double> outputs_of(const std::string& model, const std::string& sweep);

/// The message of the InputError that `action` throws, or "no error".
std::string complaint(const std::function<void()>& action);

/// A file of tests/data, as cells.
std::vector<Names> data_table(const std::string& name);

testing::Matcher<double> relatively_near(double expected, double tolerance);

}  // namespace episweep::test
