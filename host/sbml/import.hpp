// Turns an SBML file into a model file.
#pragma once

#include <filesystem>
#include <string>

#include "host/support/context.hpp"

namespace episweep {

/// Fails, naming each, if the file uses features that the language cannot express, or if this build
/// has no libSBML.
std::string import_sbml(const std::filesystem::path& path, bool flows, const Context& context);

}  // namespace episweep
