// A group's dimensions, in the form that netCDF gives them.
#pragma once

#include <fmt/format.h>

#include <map>
#include <string>

#include "host/store/hdf5.hpp"
#include "host/support/dates.hpp"

namespace episweep {

class Dimensions {
 public:
  explicit Dimensions(const hdf5::Object& group) : group_(group) {}

  const hdf5::Object& add_coordinate(const std::string& name, hdf5::Type type, std::uint64_t size) {
    const hdf5::Object& scale =
        scales_.emplace(name, group_.create_dataset(name, type, {size})).first->second;
    scale.make_scale(name);
    return scale;
  }

  /// With a start date, it has CF units.
  const hdf5::Object& add_times(const std::string& name, std::uint64_t size,
                                const Calendar& calendar) {
    const hdf5::Object& time = add_coordinate(name, hdf5::Type::float64, size);
    if (calendar.start) {
      time.set("units", "days since " + calendar.start->text());
      time.set("calendar", "proleptic_gregorian");
    }
    return time;
  }

  void add_bare(const std::string& name, std::uint64_t size) {
    scales_.emplace(name, group_.create_dataset(name, hdf5::Type::float32, {size}, false))
        .first->second.make_scale(
            fmt::format("This is a netCDF dimension but not a netCDF variable.{:10}", size));
  }

  [[nodiscard]] hdf5::Object add_variable(const std::string& name, hdf5::Type type,
                                          const Names& over) const {
    hdf5::Shape shape;
    for (const auto& dimension : over) {
      shape.push_back(scales_.at(dimension).size());
    }
    hdf5::Object dataset = group_.create_dataset(name, type, shape);
    for (std::size_t axis = 0; axis < over.size(); ++axis) {
      dataset.attach_scale(scales_.at(over[axis]), axis);
    }
    return dataset;
  }

 private:
  const hdf5::Object& group_;
  std::map<std::string, hdf5::Object> scales_;
};

}  // namespace episweep
