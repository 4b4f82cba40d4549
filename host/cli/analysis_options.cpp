#include "host/cli/analysis_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/cli/common_options.hpp"
#include "host/codegen/kernel_plan.hpp"
#include "host/sweep/solver.hpp"

namespace episweep::cli {
namespace {

constexpr std::uint64_t warnings_shown = 3;

}  // namespace

Options analysis_options() {
  return {result_option(),
          where_option(),
          {"--backend", "NAME",
           "Where the statistics run: cpu (default), or cuda in a build that has them"}};
}

Options quantity_options() {
  return {{"--outputs", "NAMES", "Only these outputs, or trajectories"},
          {"--over-time", "", "The saved trajectories at each time, in place of the outputs"}};
}

Engine read_engine(const Arguments& arguments) {
  return read_backend(arguments) == Target::cuda ? gpu_engine() : host_engine();
}

double read_share(const Span& text) {
  const bool percent = text.text().ends_with('%');
  const double share = constant_value({text.source, text.offset, text.length - (percent ? 1 : 0)}) /
                       (percent ? 100 : 1);
  if (share < 0 || share > 1) {
    text.fail("this is not a share from 0 to 1", "write 0.95 or 95%");
  }
  return share;
}

Quantities::Quantities(const Arguments& arguments, const ResultFile& file)
    : description_(file.description()), points_(file, arguments.all("--where")) {
  const Role role = arguments.has("--over-time") ? Role::trajectory : Role::output;
  if (description_.columns_of(role).empty()) {
    throw InputError(
        role == Role::output
            ? "the sweep has no outputs; --over-time takes its trajectories"
            : "the sweep saved no trajectories; add [trajectories] to it, and run it again");
  }
  for (const Span& item : arguments.list("--outputs")) {
    columns_.push_back(description_.column_named(item, role));
  }
  columns_ = columns_.empty() ? description_.columns_of(role) : columns_;
  times_ = role == Role::trajectory ? file.times() : times_;
}

Names Quantities::headings(const Names& more) const {
  Names names = points_.axis_names();
  names.insert(names.end(), times_.empty() ? 0 : 1, "time");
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

Table& Quantities::begin_row(Table& table, Quantity quantity) const {
  table.texts(points_.labels(quantity.point));
  if (!times_.empty()) {
    table.number(times_[quantity.time]);
  }
  return table.text(description_.columns[quantity.column].name);
}

std::string Quantities::name(Quantity quantity) const {
  Names place{points_.place(quantity.point),
              times_.empty() ? "" : "time " + number_text(times_[quantity.time])};
  std::erase(place, "");
  return "'" + description_.columns[quantity.column].name + "'" +
         (place.empty() ? "" : " at " + joined(place));
}

void Warnings::add(const std::string& kind, const std::string& message) {
  if (++counts_[kind] <= warnings_shown) {
    warn(message);
  }
}

void Warnings::finish() const {
  for (const auto& [kind, count] : counts_) {
    if (count > warnings_shown) {
      warn(fmt::format("{} in {} more; --where shows any one of them", kind,
                       counted(count - warnings_shown, "place")));
    }
  }
}

}  // namespace episweep::cli
