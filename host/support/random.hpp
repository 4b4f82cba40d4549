// A stream of random numbers that is the same on every machine, for a given seed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kernels/draws/functions.hpp"
#include "kernels/draws/keyed.hpp"

namespace episweep {

class Random {
 public:
  explicit Random(std::uint64_t seed) : key_(kernel::keyed(1, seed)) {}

  /// A stream of its own, for another thread or task.
  Random branch() { return Random(bits()); }

  /// Strictly between 0 and 1.
  double uniform() { return kernel::to_unit(bits()); }
  double normal() { return kernel::exact::normal_quantile(uniform()); }
  std::size_t below(std::size_t count) { return bits() % count; }

  template <class Item>
  void shuffle(std::vector<Item>& items) {
    for (std::size_t left = items.size(); left > 1; --left) {
      std::swap(items[left - 1], items[below(left)]);
    }
  }

  // What libraries ask of a generator.
  using result_type = std::uint64_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()() { return bits(); }

 private:
  std::uint64_t bits() { return kernel::keyed(key_, drawn_++); }

  std::uint64_t key_;
  std::uint64_t drawn_ = 0;
};

}  // namespace episweep
