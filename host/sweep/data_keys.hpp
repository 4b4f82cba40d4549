// The keys of [fit] that say how its table is laid out, and which of its rows count.
#pragma once

#include <cmath>
#include <optional>

#include "host/model/model.hpp"
#include "host/sweep/document.hpp"
#include "host/tables/series.hpp"

namespace episweep {

struct DataKeys {
  SeriesLayout layout;
  Names indices;  // of `groups`, one for each of the layout's keys
  double from = -HUGE_VAL;
  double to = HUGE_VAL;
  bool is_after = false;  // whether a row's date begins its interval
};

/// A key that takes a list takes a single value too.
std::vector<Value> one_or_more(const Value& value);

DataKeys read_data_keys(const Value& fit, const Model& model);

}  // namespace episweep
