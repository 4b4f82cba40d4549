#include "tests/helpers.hpp"

#include <cmath>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "host/support/options.hpp"

namespace episweep::test {

const Context& cpu() {
  static const Context context{.target = Target::cpu};
  return context;
}

Listener::Listener() {
  context.on_message = [this](Severity severity, const std::string& message) {
    const std::scoped_lock lock(mutex_);
    heard_ += (severity == Severity::warning ? "warning: " : "") + with_flags(message) + "\n";
  };
}

Sweep sweep_of(const std::string& model, const std::string& sweep, const std::string& table) {
  const SourcePtr shipped =
      model.find('=') == std::string::npos ? find_model(model, TEST_DATA) : nullptr;
  return read_sweep({make_source("test.toml", "model = \"test\"\n" + sweep), "",
                     shipped ? shipped : make_source("test.model", model),
                     make_source("draws.csv", table)});
}

std::vector<RowSolution> solve(const Sweep& sweep, OptimizeFor goal) {
  CompiledSweep compiled(sweep, goal, cpu());
  return compiled.solve(compiled.design(), {0, sweep.rows()}, cpu(), {.endings = true}).by_row();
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
    return with_flags(error.what());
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
