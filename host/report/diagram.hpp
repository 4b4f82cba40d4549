// The boxes and arrows of a model with flows.
#pragma once

#include "host/model/model.hpp"
#include "host/report/document.hpp"

namespace episweep {

/// With a table of the arrows. Nothing for a model without flows.
void add_diagram(Document& page, const Model& model);

}  // namespace episweep
