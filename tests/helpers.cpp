#include "tests/helpers.hpp"

#include <cmath>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "host/run/run.hpp"
#include "host/store/block_scan.hpp"
#include "host/support/options.hpp"

namespace episweep::test {

const Context& cpu() {
  static const Context context{.target = Target::cpu};
  return context;
}

Listener::Listener() {
  context.on_note = [this](const std::string& text) {
    const std::scoped_lock lock(mutex_);
    heard_ += with_flags(text) + "\n";
  };
  context.on_diagnostic = [this](const Diagnostic& one) {
    context.on_note((one.is_caveat ? "" : "warning: ") + one.text);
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
  CompiledProblem compiled(sweep.problem, {goal, 1, sweep.design}, cpu());
  return compiled.solve(compiled.own_rows(), {0, sweep.design.rows()}, cpu(), {.endings = true})
      .by_row();
}

ResultFile result_of(const Sweep& sweep, const ScratchFolder& folder) {
  run_into_file(sweep, {folder.path() / "result.h5"}, cpu());
  return open_finished(folder.path() / "result.h5", cpu());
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
