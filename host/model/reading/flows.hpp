// Turns a model's flows into the equations of their states.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/model/reading/statements.hpp"

namespace episweep {

/// One kind of event, between states that have no stages.
struct Flow {
  std::string name;  // or empty. The flows that leave each stage of a state share theirs
  std::vector<std::pair<std::string, int>> changes;  // none is 0
  Syntax rate;
  Span span;
};

struct Flows {
  std::vector<Flow> all;
  Names states;
  std::map<std::string, Names> stages;  // of the states that have them
};

/// Adds to the statements what the flows define, and rewrites what they and the events say of
/// states with stages. None of the three may have indices.
Flows apply_flows(std::vector<FlowStatement> written, std::vector<Statement>& statements,
                  std::vector<Event>& events);

}  // namespace episweep
