#include "host/engine/baseline_rows.hpp"

#include <algorithm>
#include <iterator>

#include "host/model/algebra/derivative.hpp"

namespace episweep {
namespace {

constexpr std::uint64_t most_kept_values = 32'000'000;

}  // namespace

BaselineRows::BaselineRows(const LoweredProblem& lowered, CompiledProblem& solver,
                           const RowSource& source, const SolveOptions& options)
    : inputs_(lowered.problem.inputs),
      first_value_(lowered.system.inputs - lowered.system.at_baseline.size()),
      values_(lowered.system.at_baseline.size()),
      solver_(solver),
      options_(options) {
  options_.endings = false;
  if (source.draws != nullptr &&
      source.draws->design().baseline_rows() <= most_kept_values / values_) {
    design_ = &source.draws->design();
    is_kept_.resize(design_->baseline_rows());
    kept_.resize(is_kept_.size() * values_);
  }
}

std::vector<std::vector<double>> BaselineRows::solved(std::span<const double> inputs,
                                                      std::size_t rows,
                                                      std::span<const std::size_t> wanted,
                                                      const Context& context) {
  std::vector<double> columns;
  for (std::size_t input = 0; input < inputs_.size(); ++input) {
    std::ranges::transform(wanted, std::back_inserter(columns), [&](std::size_t row) {
      return inputs_[input].at_baseline.value_or(inputs[input * rows + row]);
    });
  }
  Solutions found = solver_.solve(RowSource::without_trajectories(columns, wanted.size()),
                                  {0, wanted.size()}, context, options_);
  has_failed_ = has_failed_ || std::ranges::count(found.status, kernel::ok) < std::ssize(wanted);
  found.outputs.erase(found.outputs.begin(),
                      found.outputs.end() - static_cast<std::ptrdiff_t>(values_));
  return std::move(found.outputs);
}

void BaselineRows::complete(double* inputs, RowRange rows, const Context& context) {
  const std::span<const double> own(inputs, inputs_.size() * rows.count);
  double* values = inputs + first_value_ * rows.count;
  if (design_ == nullptr) {
    const std::scoped_lock lock(mutex_);
    for (const auto& column : solved(own, rows.count, first_indices(rows.count), context)) {
      values = std::ranges::copy(column, values).out;
    }
    return;
  }
  std::vector<std::uint64_t> places(rows.count);
  for (std::size_t row = 0; row < rows.count; ++row) {
    const bool follows = row > 0 && (rows.first + row) % design_->samples() != 0;
    places[row] = follows ? places[row - 1] + 1 : design_->baseline_row(rows.first + row);
  }
  {
    const std::scoped_lock lock(mutex_);
    std::vector<std::size_t> missing;
    for (std::size_t row = 0; row < rows.count; ++row) {
      missing.insert(missing.end(), is_kept_[places[row]] ? 0 : 1, row);
      is_kept_[places[row]] = true;
    }
    try {
      const auto found = missing.empty() ? std::vector<std::vector<double>>{}
                                         : solved(own, rows.count, missing, context);
      for (std::size_t i = 0; i < missing.size() * values_; ++i) {
        kept_[places[missing[i / values_]] * values_ + i % values_] =
            found[i % values_][i / values_];
      }
    } catch (...) {
      // Another thread may still finish a block, which would then be stored.
      std::ranges::for_each(missing, [&](std::size_t row) { is_kept_[places[row]] = false; });
      throw;
    }
  }
  for (std::size_t value = 0; value < values_; ++value) {
    values = std::ranges::transform(places, values, [&](std::uint64_t place) {
               return kept_[place * values_ + value];
             }).out;
  }
}

}  // namespace episweep
