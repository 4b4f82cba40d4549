#include "host/studies/row_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "host/store/status.hpp"
#include "host/sweep/r0_remarks.hpp"

namespace episweep {

RowFunction::RowFunction(Sweep sweep, const Context& context)
    : engine_(std::make_shared<const LoweredSweep>(std::move(sweep)), OptimizeFor::speed, context) {
  if (const std::string text = r0_time_note(this->sweep(), engine_.compiled->lowered().system);
      !text.empty()) {
    context.caveat(text);
  }
}

Solutions RowFunction::operator()(std::span<const double> columns, std::size_t rows,
                                  const Context& context) {
  const auto odd =
      std::ranges::find_if(columns, [](double value) { return !std::isfinite(value); });
  if (odd != columns.end()) {
    const auto place = static_cast<std::size_t>(odd - columns.begin());
    throw InputError(fmt::format("'{}' is {} in row {}; every input needs a finite number",
                                 sweep().inputs()[place / rows], number_text(*odd), place % rows));
  }
  Solutions solved = engine_.solve(columns, rows, context);
  std::array<bool, 256> has_occurred{};
  for (const kernel::Status status : solved.status) {
    has_occurred.at(status) = true;
  }
  for (std::size_t code = 0; code < has_occurred.size(); ++code) {
    // Without a count the text repeats, so a caller's filter can show it once.
    if (code != kernel::ok && has_occurred.at(code)) {
      context.warn(fmt::format("some rows failed as {}, and their outputs are NaN: {}",
                               status_text(code).name, status_text(code).advice));
    }
  }
  rows_ += rows;
  if (rows_ >= next_audit_) {
    next_audit_ = 2 * rows_;
    engine_.audit(columns, solved, context);
  }
  return solved;
}

}  // namespace episweep
