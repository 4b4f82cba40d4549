#include "host/studies/selection.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <string>

#include "host/support/errors.hpp"
#include "host/support/options.hpp"

namespace episweep {

Selection read_selection(const Arguments& arguments) {
  return {arguments.spans("--where"), arguments.list("--outputs"), arguments.has("--over-time")};
}

Quantities::Quantities(const ResultFile& results, const Selection& selection)
    : description_(results.description()),
      labels_(description_, selection.where),
      points_(results, labels_.other_conditions()) {
  const Role role = selection.over_time ? Role::trajectory : Role::output;
  if (description_.columns_of(role).empty()) {
    throw InputError(
        role == Role::output
            ? "the sweep has no outputs; " + option("over_time") + " takes its trajectories"
            : "the sweep saved no trajectories; add [trajectories] to it, and run it again");
  }
  for (const Span& item : selection.outputs) {
    std::ranges::copy(description_.columns_named(item, role), std::back_inserter(columns_));
  }
  columns_ = labels_.allowed(columns_.empty() ? description_.columns_of(role) : columns_);
  indices_ = labels_.indices_of(columns_);
  times_ = role == Role::trajectory ? results.times() : times_;
  dates_ = description_.calendar.cells_of(times_);
}

Names Quantities::headings(const Names& more) const {
  Names names = points_.axis_names();
  names.insert(names.end(), indices_.begin(), indices_.end());
  names.insert(names.end(), times_.empty() ? 0 : 1, "time");
  names.insert(names.end(), dates_.empty() ? 0 : 1, "date");
  names.emplace_back("output");
  names.insert(names.end(), more.begin(), more.end());
  return names;
}

void Quantities::for_each(const std::function<void(Quantity)>& visit) const {
  points_.for_each([&](std::uint64_t point) {
    for (const std::size_t column : columns_) {
      for (std::size_t time = 0; time < std::max<std::size_t>(times_.size(), 1); ++time) {
        visit({column, point, time});
      }
    }
  });
}

void Quantities::begin_row(TableSink& out, Quantity quantity) const {
  out.texts(points_.labels(quantity.point));
  out.texts(labels_.cells(quantity.column, indices_));
  if (!times_.empty()) {
    out.number(times_[quantity.time]);
  }
  if (!dates_.empty()) {
    out.text(dates_[quantity.time]);
  }
  out.text(description_.columns[quantity.column].dataset());
}

std::string Quantities::name(Quantity quantity) const {
  Names place{points_.place(quantity.point), labels_.place(quantity.column),
              times_.empty() ? "" : "time " + number_text(times_[quantity.time])};
  std::erase(place, "");
  return "'" + description_.columns[quantity.column].dataset() + "'" +
         (place.empty() ? "" : " at " + joined(place));
}

}  // namespace episweep
