// Stands in for the rest of this folder in a build without libSBML.
#include <filesystem>
#include <string>

#include "host/sbml/import.hpp"
#include "host/support/errors.hpp"

namespace episweep {

std::string import_sbml(const std::filesystem::path& /*path*/, bool /*flows*/,
                        const Context& /*context*/) {
  throw EnvironmentError(
      "this build cannot read SBML; install libSBML (libsbml5-dev on Debian), and build again");
}

}  // namespace episweep
