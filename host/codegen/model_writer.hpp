// Writes the struct `Model`, through which the methods in kernels/ see a problem's equations.
#pragma once

#include <string>

#include "host/codegen/kernel_plan.hpp"
#include "host/codegen/tables.hpp"

namespace episweep {

/// A user's names and equations appear in it only as comments.
std::string model_struct(const LoweredProblem& lowered, const KernelPlan& plan,
                         KernelTables& tables);

}  // namespace episweep
