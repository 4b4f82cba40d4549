// The sorts, ranks and reductions behind the analyses. statistics.cpp writes them once in Thrust,
// and is compiled for the host's threads and, where there is nvcc, for a GPU.
#pragma once

#include <cstddef>

namespace episweep::statistics {

/// Of the finite values among some.
struct Moments {
  double count = 0;
  double least = 0;
  double most = 0;
  double mean = 0;
  double deviation = 0;  // the root of the sum of squares about the mean; it cannot underflow
};

/// Rows of terms are padded to a multiple of this.
constexpr std::size_t tile = 8;

struct Product {
  const double* weights;  // [resamples][buckets]
  const double* terms;    // [buckets][width]
  std::size_t resamples;
  std::size_t buckets;
  std::size_t width;
  double* sums;  // [resamples][width]
};

/// All pointers are to the host's memory. No result depends on the number of threads.
struct Primitives {
  void (*sort)(double* values, std::size_t count, int threads);
  /// Replaces each value by its rank from 1, with ties averaged.
  void (*rank)(double* values, std::size_t count, int threads);
  /// Adds values to what `total` holds.
  void (*add_moments)(const double* values, std::size_t count, Moments& total, int threads);
  void (*weighted_sums)(const Product& product, int threads);
};

Primitives on_host();

}  // namespace episweep::statistics

/// All that the library for a GPU exports. Its number changes with the types above.
extern "C" [[gnu::visibility("default")]] const episweep::statistics::Primitives*
episweep_primitives_1();
