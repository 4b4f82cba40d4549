// What this machine has, and whether each of its back ends gives right answers.
#pragma once

#include <functional>
#include <string>

#include "host/support/context.hpp"

namespace episweep {

using FindingVisitor = std::function<void(const std::string& subject, const std::string& finding)>;

/// Passes on each finding as it is made. Returns whether every self-test passed.
bool diagnose_machine(const FindingVisitor& line, const Context& context);

}  // namespace episweep
