#include "host/support/errors.hpp"

#include <cerrno>
#include <system_error>

namespace episweep {

void throw_system_error(const std::string& action) {
  throw EnvironmentError(action + ": " + std::generic_category().message(errno));
}

}  // namespace episweep
