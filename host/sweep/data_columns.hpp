// Which of its table's columns a fit needs, and their values at each time.
#pragma once

#include "host/sweep/data_rows.hpp"

namespace episweep {

/// A column's name without its labels, and the label of each index that it is for.
struct ColumnName {
  std::string stem;
  Names indices;
  Names labels;
};

struct DataColumns {
  TimeSeries series;  // the streams' columns, and then those that their arguments use
  Names headings;
  std::vector<Coverage> coverage;
};

/// `names` are the streams'. With `groups`, a column that a stream's arguments name is renamed
/// there for the stream's own labels. `unknowns` are the names that have priors.
DataColumns read_data_columns(const SourcePtr& source, const Value& fit, const DataKeys& keys,
                              std::vector<Stream>& streams, const std::vector<ColumnName>& names,
                              const Model& model, const Names& unknowns, Names& warnings);

}  // namespace episweep
