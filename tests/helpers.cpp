#include "tests/helpers.hpp"

#include <cmath>

namespace episweep::test {

Sweep sweep_of(const std::string& model, const std::string& sweep, const std::string& table) {
  const SourcePtr shipped =
      model.find('=') == std::string::npos ? find_model(model, TEST_DATA) : nullptr;
  return read_sweep({make_source("test.toml", "model = \"test\"\n" + sweep), "",
                     shipped ? shipped : make_source("test.model", model),
                     make_source("draws.csv", table)});
}

std::vector<RowSolution> solve(const Sweep& sweep, Haste haste) {
  const Problem problem(sweep);
  std::vector<RowInputs> rows(sweep.rows());
  for (std::uint64_t row = 0; row < sweep.rows(); ++row) {
    rows[row] = problem.draws.row(row);
  }
  return CpuKernel(sweep, problem.equations, haste).solve_rows(sweep, problem.job, rows);
}

std::vector<RowSolution> solve(const std::string& model, const std::string& sweep) {
  return solve(sweep_of(model, sweep));
}

std::vector<double> outputs_of(const std::string& model, const std::string& sweep) {
  const RowSolution solution = solve(model, sweep)[0];
  EXPECT_EQ(solution.status, kernel::ok) << failure_text(solution);
  return solution.outputs;
}

std::string complaint(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "no error";
}

std::vector<Names> data_table(const std::string& name) {
  std::vector<Names> rows;
  for (const auto& line : split(trimmed(read_source(TEST_DATA "/" + name, "table")->text), '\n')) {
    rows.push_back(split(line, ','));
  }
  return rows;
}

testing::Matcher<double> relatively_near(double expected, double tolerance) {
  return testing::DoubleNear(expected, tolerance * std::abs(expected));
}

}  // namespace episweep::test
