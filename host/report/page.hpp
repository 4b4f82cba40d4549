// The report: one HTML page that needs no other file and no network.
#pragma once

#include <string>

#include "host/analysis/engine.hpp"
#include "host/store/survey.hpp"

namespace episweep {

/// Each condition, AXIS=VALUE, holds an axis at a value in every figure.
std::string report_page(const FinishedResult& result, const Engine& engine,
                        const Names& conditions);

}  // namespace episweep
