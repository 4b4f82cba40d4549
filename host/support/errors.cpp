#include "host/support/errors.hpp"

#include <cerrno>
#include <cstdio>
#include <system_error>

namespace episweep {

void throw_system_error(const std::string& action) {
  throw EnvironmentError(action + ": " + std::generic_category().message(errno));
}

void note(const std::string& message) { std::fputs((message + "\n").c_str(), stderr); }

void warn(const std::string& message) { note("warning: " + message); }

}  // namespace episweep
