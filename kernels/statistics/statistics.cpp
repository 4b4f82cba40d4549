#include "kernels/statistics/statistics.hpp"

#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/sequence.h>
#include <thrust/sort.h>

#include <algorithm>
#include <cmath>
#include <vector>

#ifdef __CUDACC__
#include <thrust/device_vector.h>
#define EPISWEEP_ANYWHERE __host__ __device__
#else
#include <omp.h>
#define EPISWEEP_ANYWHERE
#endif

namespace episweep::statistics {
namespace {

using std::size_t;

#ifdef __CUDACC__
/// The host's items, where Thrust works on them.
template <class Item>
class Mirror {
 public:
  Mirror(const Item* items, size_t count) : copy_(items, items + count) {}
  Item* get() { return thrust::raw_pointer_cast(copy_.data()); }
  void copy_to(Item* items) const { thrust::copy(copy_.begin(), copy_.end(), items); }

 private:
  thrust::device_vector<Item> copy_;
};

void share_out(size_t /*work*/, int /*threads*/) {}
#else
template <class Item>
class Mirror {
 public:
  Mirror(const Item* items, size_t /*count*/) : items_(const_cast<Item*>(items)) {}
  Item* get() { return items_; }
  void copy_to(Item* /*items*/) const {}

 private:
  Item* items_;
};

/// Waking threads costs more than a small job.
void share_out(size_t work, int threads) { omp_set_num_threads(work < 100'000 ? 1 : threads); }
#endif

template <class Action>
void for_each_index(size_t count, Action action) {
  thrust::for_each_n(thrust::device, thrust::counting_iterator<size_t>(0), count, action);
}

void sort(double* values, size_t count, int threads) {
  share_out(count, threads);
  Mirror<double> keys(values, count);
  thrust::sort(thrust::device, keys.get(), keys.get() + count);
  keys.copy_to(values);
}

/// The first of a run of equal values gives all of them their mean rank.
struct RankTies {
  const double* sorted;
  const size_t* origins;
  size_t count;
  double* ranks;

  EPISWEEP_ANYWHERE void operator()(size_t first) const {
    if (first > 0 && sorted[first - 1] == sorted[first]) {
      return;
    }
    size_t end = first + 1;
    while (end < count && sorted[end] == sorted[first]) {
      ++end;
    }
    for (size_t i = first; i < end; ++i) {
      ranks[origins[i]] = static_cast<double>(first + end + 1) / 2;
    }
  }
};

void rank(double* values, size_t count, int threads) {
  share_out(count, threads);
  const std::vector<double> copy(values, values + count);
  const std::vector<size_t> places(count);
  Mirror<double> sorted(copy.data(), count);
  Mirror<size_t> origins(places.data(), count);
  Mirror<double> ranks(values, count);
  thrust::sequence(thrust::device, origins.get(), origins.get() + count);
  thrust::sort_by_key(thrust::device, sorted.get(), sorted.get() + count, origins.get());
  for_each_index(count, RankTies{sorted.get(), origins.get(), count, ranks.get()});
  ranks.copy_to(values);
}

constexpr size_t chunk = 512;

struct ChunkMoments {
  const double* values;
  size_t count;
  Moments* moments;

  EPISWEEP_ANYWHERE void operator()(size_t index) const {
    const size_t end = (index + 1) * chunk < count ? (index + 1) * chunk : count;
    Moments found;
    double shift = 0;
    double sum = 0;
    for (size_t i = index * chunk; i < end; ++i) {
      if (const double x = values[i]; fabs(x) < HUGE_VAL) {
        shift = found.count == 0 ? x : shift;
        found.least = found.count == 0 || x < found.least ? x : found.least;
        found.most = found.count == 0 || x > found.most ? x : found.most;
        sum += x - shift;
        ++found.count;
      }
    }
    found.mean = found.count > 0 ? shift + sum / found.count : 0;
    const double range = found.most - found.least;
    double squares = 0;
    for (size_t i = index * chunk; i < end && range > 0; ++i) {
      const double gap = (values[i] - found.mean) / range;
      squares += fabs(gap) < HUGE_VAL ? gap * gap : 0;
    }
    found.deviation = range * sqrt(squares);
    moments[index] = found;
  }
};

/// Chunks have a fixed size and are merged in order, which fixes the rounding.
void add_moments(const double* values, size_t count, Moments& total, int threads) {
  share_out(count, threads);
  std::vector<Moments> parts((count + chunk - 1) / chunk);
  Mirror<double> given(values, count);
  Mirror<Moments> found(parts.data(), parts.size());
  for_each_index(parts.size(), ChunkMoments{given.get(), count, found.get()});
  found.copy_to(parts.data());
  for (const Moments& part : parts) {
    if (total.count == 0) {
      total = part;
    } else if (part.count > 0) {
      const double gap = part.mean - total.mean;
      const double share = part.count / (total.count + part.count);
      total = {total.count + part.count, std::min(total.least, part.least),
               std::max(total.most, part.most), total.mean + gap * share,
               std::hypot(total.deviation, part.deviation, gap * std::sqrt(total.count * share))};
    }
  }
}

struct TileSums {
  Product product;

  EPISWEEP_ANYWHERE void operator()(size_t index) const {
    const double* weights = product.weights + index * tile / product.width * product.buckets;
    const double* terms = product.terms + index * tile % product.width;
    double sums[tile] = {};
    for (size_t bucket = 0; bucket < product.buckets; ++bucket, terms += product.width) {
      for (size_t j = 0; j < tile; ++j) {
        sums[j] += weights[bucket] * terms[j];
      }
    }
    for (size_t j = 0; j < tile; ++j) {
      product.sums[index * tile + j] = sums[j];
    }
  }
};

void weighted_sums(const Product& product, int threads) {
  const size_t size = product.resamples * product.width;
  share_out(size * product.buckets / 64, threads);
  Mirror<double> weights(product.weights, product.resamples * product.buckets);
  Mirror<double> terms(product.terms, product.buckets * product.width);
  Mirror<double> sums(product.sums, size);
  for_each_index(size / tile, TileSums{{weights.get(), terms.get(), product.resamples,
                                        product.buckets, product.width, sums.get()}});
  sums.copy_to(product.sums);
}

}  // namespace

#ifndef __CUDACC__
Primitives on_host() { return {sort, rank, add_moments, weighted_sums}; }
#endif

}  // namespace episweep::statistics

#ifdef __CUDACC__
// Inside a namespace, nvcc would hide it.
const episweep::statistics::Primitives* episweep_primitives_1() {
  using namespace episweep::statistics;
  static constexpr Primitives on_gpu{sort, rank, add_moments, weighted_sums};
  return &on_gpu;
}
#endif
