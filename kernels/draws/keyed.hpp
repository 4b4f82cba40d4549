// Random numbers and permutations that are pure functions of a key and an index.
#pragma once

#include "kernels/portable.hpp"

namespace episweep::kernel {

/// A bijection in which every bit affects every other (the finaliser of SplitMix64).
EPISWEEP_KERNEL U64 mix(U64 x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31U);
}

/// Number `index` of the stream that `key` names. It serves as a key in its turn.
EPISWEEP_KERNEL U64 keyed(U64 key, U64 index) {
  return mix(mix((index + 1) * 0x9e3779b97f4a7c15ULL) ^ key);
}

/// Strictly between 0 and 1, from the top 52 bits.
EPISWEEP_KERNEL double to_unit(U64 bits) {
  return (static_cast<double>(static_cast<long long>(bits >> 12U)) + 0.5) * 0x1p-52;
}

/// Where `index` goes in a shuffle of 0 .. count-1. A Feistel network permutes the next power of
/// two, and is applied again until the result is in range.
EPISWEEP_KERNEL U64 permuted(U64 key, U64 index, U64 count) {
  U32 half = 3;  // narrower halves shuffle unevenly
  while (((count - 1) >> (2 * half)) > 1) {
    ++half;
  }
  const U64 low_mask = (1ULL << half) - 1;
  const U64 high_mask = ((count - 1) >> (2 * half)) != 0 ? 2 * low_mask + 1 : low_mask;
  do {
    U64 low = index & low_mask;
    U64 high = index >> half;
    for (U64 round = 0; round < 6; round += 2) {
      high = (high + mix(key + (low << 3U) + round)) & high_mask;
      low = (low + mix(key + (high << 3U) + round + 1)) & low_mask;
    }
    index = (high << half) | low;
  } while (index >= count);
  return index;
}

}  // namespace episweep::kernel
