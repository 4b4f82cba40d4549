// Which of a model's flows are new infections.
#pragma once

#include <map>
#include <string>

#include "host/model/model.hpp"

namespace episweep {

/// Their rate into each infected state that has any. They come from states that are not infected,
/// or else from nowhere at a rate that vanishes when no one is infected.
std::map<std::string, Syntax> new_infections_by_flows(const Model& model);

}  // namespace episweep
