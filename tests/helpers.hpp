// Short ways to write a model and a sweep in a test, and to solve them through compiled kernels.
#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "host/run/single.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep::test {

/// The [solver] line for answers that are good to about 1e-11.
inline const std::string tight = "solver = { rtol = 1e-12, atol = 1e-16 }\n";

/// `model` is a model's text or a shipped name; `sweep` is a sweep file less its `model` line.
Sweep sweep_of(const std::string& model, const std::string& sweep, const std::string& table = "");

/// All the rows, in one batch.
std::vector<RowSolution> solve(const Sweep& sweep, Haste haste = Haste::compile_fast);
std::vector<RowSolution> solve(const std::string& model, const std::string& sweep);

/// The outputs of a sweep's first row, which must end well.
std::vector<double> outputs_of(const std::string& model, const std::string& sweep);

/// The message of the InputError that `action` throws, or "no error".
std::string complaint(const std::function<void()>& action);

/// A file of tests/data, as cells.
std::vector<Names> data_table(const std::string& name);

testing::Matcher<double> relatively_near(double expected, double tolerance);

}  // namespace episweep::test
