// The figures of one group of rival strategies. Each strategy has the same colour in all of them.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "host/analysis/frontier.hpp"
#include "host/analysis/net_benefit.hpp"
#include "host/report/figures.hpp"

namespace episweep {

/// What it is made from must outlive it.
class StrategyFigures {
 public:
  /// `texts` are those of the cost and the burden.
  StrategyFigures(const ResultView& view, const Outcomes& outcomes, const Points& group,
                  const std::vector<std::size_t>& by, const std::array<Span, 2>& texts,
                  const Context& context);

  [[nodiscard]] std::string name_of_point(std::uint64_t point) const;

  [[nodiscard]] Figure frontier_figure() const;
  [[nodiscard]] Figure plane_figure(const std::vector<double>& prices) const;

  /// The acceptability curves and the value of perfect information, over a range that holds
  /// `prices`.
  [[nodiscard]] Figures price_figures(const std::vector<double>& prices,
                                      const Context& context) const;
  [[nodiscard]] Figure evppi_figure(const std::vector<double>& prices,
                                    const Context& context) const;

  const std::string cost_label;
  const std::string burden_label;
  const Frontier frontier;
  const std::vector<Strategy> efficient;
  const std::uint64_t reference;
  const NetBenefits benefits;

 private:
  [[nodiscard]] const Strategy& strategy_at(std::uint64_t point) const;

  const ResultView& view_;
  const Outcomes& outcomes_;
  const std::vector<std::size_t>& by_;
  std::vector<std::uint64_t> coloured_;  // points, in the order of their colours
};

}  // namespace episweep
