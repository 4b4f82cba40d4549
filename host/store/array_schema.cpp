#include "host/store/array_schema.hpp"

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <string>
#include <vector>

#include "host/support/limits.hpp"

namespace episweep {
namespace {

Names stored_labels(const hdf5::Object& coordinate) {
  if (coordinate.size() == 0 || coordinate.size() > limits::outputs) {
    throw hdf5::Error("an index of groups does not fit the rest of the file");
  }
  if (coordinate.type() == hdf5::Type::text) {
    return coordinate.read_texts();
  }
  Names labels;
  for (const std::uint64_t number : coordinate.read_counts()) {
    labels.push_back(std::to_string(number));
  }
  return labels;
}

}  // namespace

hdf5::Type type_of_labels(const Names& labels) {
  const auto is_whole = [](const std::string& label) {
    return label.size() < 10 && label.find_first_not_of("0123456789") == std::string::npos &&
           (label.size() == 1 || label[0] != '0');
  };
  return std::ranges::all_of(labels, is_whole) ? hdf5::Type::uint64 : hdf5::Type::text;
}

void write_labels(const hdf5::Object& coordinate, const Names& labels) {
  if (type_of_labels(labels) == hdf5::Type::text) {
    coordinate.write_texts(labels);
    return;
  }
  std::vector<std::uint64_t> numbers;
  std::ranges::transform(labels, std::back_inserter(numbers),
                         [](const std::string& label) { return std::stoull(label); });
  coordinate.write_counts(numbers);
}

void add_columns(Description& description, Column column, const hdf5::Object& dataset,
                 const hdf5::Object& root) {
  if (!dataset.has_attribute("indices")) {
    description.columns.push_back(column);
    return;
  }
  column.array = column.name;
  column.indices = split(dataset.text("indices"), ' ');
  for (const std::string& index : column.indices) {
    if (std::ranges::count(description.groups, index, &ResultAxis::name) == 0) {
      const Names labels = stored_labels(root.open(index));
      description.groups.push_back({index, "", labels.size(), labels});
    }
  }
  const std::uint64_t extent = description.extent(column);
  if (extent > limits::outputs) {
    throw hdf5::Error(column.array + " does not fit the rest of the file");
  }
  for (column.place = 0; column.place < extent; ++column.place) {
    Names labels;
    for (const std::string& index : column.indices) {
      labels.push_back(
          description.group(index).labels[description.position_of(column, index).value_or(0)]);
    }
    column.name = plain_name(column.array, labels);
    description.columns.push_back(column);
  }
}

}  // namespace episweep
