#include "host/problem/observations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/algebra/derivative.hpp"

namespace episweep {
bool has_name(const Syntax& syntax, const std::string& name) {
  return (syntax.kind == Syntax::Kind::name && syntax.text == name) ||
         std::ranges::any_of(syntax.operands,
                             [&](const Syntax& part) { return has_name(part, name); });
}

std::vector<Syntax*> Stream::parts() {
  std::vector<Syntax*> found{&first, &second};
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (Syntax& operand : found[next]->operands) {
      found.push_back(&operand);
    }
  }
  return found;
}

bool Stream::mentions(const std::string& other) const {
  return has_name(first, other) || has_name(second, other);
}

std::vector<std::size_t> Observations::rows_observed(std::size_t stream) const {
  std::vector<std::size_t> rows = first_indices(times.size());
  std::erase_if(rows, [&](std::size_t row) { return std::isnan(columns[stream].values[row]); });
  return rows;
}

double FitTarget::miss(double value) const {
  return std::max({low - value, value - high, 0.0}) / (high - low);
}

std::string FitTarget::text() const {
  const std::string ends = readable(low, 6) + " to " + readable(high, 6);
  return is_range() ? ends : readable(mean, 6) + " (" + ends + ")";
}

std::string Observations::summary(const Calendar& calendar) const {
  if (streams.empty()) {
    return counted(targets.size(), "target");
  }
  return fmt::format(
      "{} of data, from {} to {}{}{}", counted(rows_of_data, "row"),
      calendar.text_of(first_of_data), calendar.text_of(times.back()),
      rows_outside == 0 ? "" : ", without " + counted(rows_outside, "row") + " outside the span",
      targets.empty() ? "" : ", and " + counted(targets.size(), "target"));
}

}  // namespace episweep
