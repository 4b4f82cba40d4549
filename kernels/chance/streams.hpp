// A row's random numbers are those of SplitMix64, from a key. So any of them can be had at once,
// and none depends on another row.
#pragma once

#include "kernels/chance/functions.hpp"

namespace episweep::kernel {

constexpr U64 golden_step = 0x9e3779b97f4a7c15ULL;

/// `mix` of draws/keyed.hpp, in every lane.
EPISWEEP_KERNEL Unsigned mixed(Unsigned x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31U);
}

/// Number `index` after the key, strictly between 0 and 1.
EPISWEEP_KERNEL Real uniform(Unsigned key, U64 index) {
  return same_bits<Real>((mixed(key + index * golden_step) >> 12U) | U64{bits_of_one}) -
         real(1 - 0x1p-53);
}

/// A key for what happens at one time, whatever happened before. `purpose` tells its uses apart.
EPISWEEP_KERNEL Unsigned key_at(Real stream, Real clock, U64 purpose) {
  return mixed(mixed(same_bits<Unsigned>(stream) + purpose * golden_step) ^
               same_bits<Unsigned>(clock));
}

constexpr U64 for_events = 1;
constexpr U64 for_steps = 2;
constexpr U64 for_rounding = 3;  // and on, for each round of events at one time

}  // namespace episweep::kernel
