// A fit's draws, as `export` and `summary` take them.
#pragma once

#include <vector>

#include "host/interface/command.hpp"
#include "host/store/fit_file.hpp"

namespace episweep {

struct FitDraws {
  FitResult fit;
  std::vector<FitResult::Variable> chosen;
  std::vector<double> times;  // if a trajectory is among those
  Names dates;

  /// `time` and `date`, where they apply.
  [[nodiscard]] Names time_headings() const;
  [[nodiscard]] std::size_t time_count() const { return std::max<std::size_t>(times.size(), 1); }
  void write_time(TableSink& out, std::size_t time) const;
  [[nodiscard]] double at(const FitResult::Variable& variable, std::size_t draw,
                          std::size_t time) const;
};

/// Of the fit that RESULT names, whose warnings it repeats. Without `names` it takes the
/// trajectories if `over_time`, and else the unknowns and the outputs.
FitDraws read_fit_draws(const Arguments& arguments, const std::vector<Span>& names, bool over_time,
                        const Context& context);

}  // namespace episweep
