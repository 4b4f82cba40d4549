// How the labels of a result's arrays stand in its file.
#pragma once

#include "host/store/description.hpp"
#include "host/store/hdf5.hpp"

namespace episweep {

/// Labels that are all whole numbers are stored as numbers, and any others as text.
hdf5::Type type_of_labels(const Names& labels);
void write_labels(const hdf5::Object& coordinate, const Names& labels);

/// Adds `column` to the description; or if its dataset has indices, a column for each label.
void add_columns(Description& description, Column column, const hdf5::Object& dataset,
                 const hdf5::Object& root);

}  // namespace episweep
