// Which strategy to choose at a willingness to pay, how sure that is, and what it would be worth to
// know more.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/analysis/outcomes.hpp"

namespace episweep {

/// At one willingness to pay. The lists have a value for each strategy.
struct Appraisal {
  std::vector<double> net_benefits;   // the means, over the reference
  std::vector<double> probabilities;  // of being the best; a tie is shared
  double evpi = 0;
};

/// It uses the samples in which every strategy has a cost and a burden. The outcomes must outlive
/// it.
class NetBenefits {
 public:
  NetBenefits(const Outcomes& outcomes, std::vector<std::uint64_t> strategies,
              std::uint64_t reference);

  [[nodiscard]] const std::vector<std::uint64_t>& strategies() const { return strategies_; }

  /// From the first `most` samples.
  [[nodiscard]] std::vector<Appraisal> at(std::span<const double> prices, const Context& context,
                                          std::uint64_t most = limits::rows) const;

  /// The value of knowing each sampled parameter, as [price][parameter]. It regresses the cost and
  /// the burden on that parameter, after Strong, Oakley and Brennan (2014).
  [[nodiscard]] std::vector<std::vector<double>> evppi(std::span<const double> prices,
                                                       const Context& context) const;

 private:
  /// Calls visit(first, samples, values) for each piece: the places in it of its whole samples, and
  /// each strategy's values, with the reference's last. It stops after `most` samples.
  template <class Visit>
  void for_each_piece(std::uint64_t most, const Context& context, Visit visit) const;

  const Outcomes& outcomes_;
  std::vector<std::uint64_t> strategies_;
  std::uint64_t reference_;
};

}  // namespace episweep
