// A global search of the unit cube, in batches, by differential evolution.
//
// Several populations evolve apart: some over the whole cube, and some about the best points of
// distinct regions of a first scan. Each adapts its own step, as SHADE does (Tanabe and Fukunaga
// 2013). Constraints follow Deb's rules (2000): a point that meets them beats one that does not.
#pragma once

#include <compare>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "host/support/random.hpp"

namespace episweep {

/// The less the better, in this order.
struct Score {
  double shortfall = 0;  // from the target
  double missing = 0;    // the share of samples without an objective
  double objective = 0;

  auto operator<=>(const Score&) const = default;
};

struct Candidate {
  std::vector<double> place;
  Score score;
};

/// Scores each trial. It comes with the score that it must beat, and may get any worse one if it
/// cannot.
using Scorer = std::function<void(std::vector<Candidate>& trials)>;

struct SearchEffort {
  std::size_t scanned = 0;  // points of the first scan
  std::size_t regions = 0;  // that get a population of their own
  double tolerance = 0;     // of the objective, as a share of its size
};

struct Exploration {
  std::vector<Candidate> optima;  // the best point of each distinct one, the best first
  bool is_confirmed = false;      // whether two searches came to the first
};

Exploration explore(std::size_t dimensions, const SearchEffort& effort, const Scorer& score,
                    Random& random);

/// Scores a Latin hypercube and the `given` places. Returns the best of distinct regions, the best
/// first.
std::vector<Candidate> scan(std::size_t dimensions, const SearchEffort& effort,
                            const std::vector<std::vector<double>>& given, const Scorer& score,
                            Random& random);

/// The best point near any of these, under a scorer that may differ a little from theirs. A `rival`
/// has been polished already, and may win.
Candidate polish(const std::vector<Candidate>& starts, double tolerance, const Scorer& score,
                 Random& random, const std::optional<Candidate>& rival = {});

/// The largest difference along any axis.
double distance(const Candidate& a, const Candidate& b);

}  // namespace episweep
