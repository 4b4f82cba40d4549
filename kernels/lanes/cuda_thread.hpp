// The lane type of a CUDA thread: one row, or one group of it, in plain scalars.
#pragma once

#include "kernels/lanes/precision.hpp"

namespace episweep::kernel {

using Real = Scalar;
using Int = ScalarInt;
using Mask = bool;
using Unsigned = U64;
constexpr int lanes = 1;

/// The leading 32 bits of an `Int`, which take one register.
using Head = int;
EPISWEEP_KERNEL Head head_of(Int x) { return static_cast<Head>(x >> tail_bits); }
EPISWEEP_KERNEL Int from_head(Head x) { return x * (Int{1} << tail_bits); }

constexpr int warp_threads = 32;
constexpr int block_threads = 2 * warp_threads;

/// A thread's place in its team.
EPISWEEP_KERNEL int member_in(int /*lane*/) { return static_cast<int>(threadIdx.x % team); }
EPISWEEP_KERNEL Int members() { return member_in(0); }

/// The threads of a team vote together, so that all of them take the same branches.
EPISWEEP_KERNEL U32 team_mask() {
  return (~0U >> (warp_threads - team)) << (threadIdx.x % warp_threads / team * team);
}

EPISWEEP_KERNEL bool any(Mask mask) { return team > 1 ? __any_sync(team_mask(), mask) != 0 : mask; }

/// What one member wrote to memory before this, the others can read after it.
EPISWEEP_KERNEL void sync_team() {
  if constexpr (team > 1) {
    __syncwarp(team_mask());
  }
}

/// What one member of the team has, and what the member has whose place differs in these bits.
template <class Value>
EPISWEEP_KERNEL Value from_member(Value x, int member) {
  return team > 1 ? static_cast<Value>(__shfl_sync(team_mask(), x, member, team)) : x;
}

template <class Value>
EPISWEEP_KERNEL Value from_partner(Value x, int bits) {
  return static_cast<Value>(__shfl_xor_sync(team_mask(), x, bits, team));
}
EPISWEEP_KERNEL Real to_real(Int value) { return static_cast<Real>(value); }

template <class Value>
EPISWEEP_KERNEL Value lane_of(Value value, int /*lane*/) {
  return value;
}

template <class Value>
EPISWEEP_KERNEL void set_lane(Value& values, int /*lane*/, Value value) {
  values = value;
}

EPISWEEP_KERNEL Int lane_numbers() { return 0; }

template <class Action>
EPISWEEP_KERNEL void for_each_lane(Mask mask, Action action) {
  if (mask) {
    action(0);
  }
}

template <class To, class From>
EPISWEEP_KERNEL To same_bits(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

EPISWEEP_KERNEL Real mul_add(Real a, Real b, Real c) { return ::EPISWEEP_MATH(fma)(a, b, c); }
EPISWEEP_KERNEL Real magnitude(Real x) { return ::EPISWEEP_MATH(fabs)(x); }
EPISWEEP_KERNEL Real pow(Real x, Real y) { return ::EPISWEEP_MATH(pow)(x, y); }

#define EPISWEEP_LIBRARY_FUNCTION(name) \
  EPISWEEP_KERNEL Real name(Real x) { return ::EPISWEEP_MATH(name)(x); }
EPISWEEP_LIBRARY_FUNCTION(sqrt)
EPISWEEP_LIBRARY_FUNCTION(exp)
EPISWEEP_LIBRARY_FUNCTION(expm1)
EPISWEEP_LIBRARY_FUNCTION(floor)
EPISWEEP_LIBRARY_FUNCTION(log)
EPISWEEP_LIBRARY_FUNCTION(sin)
EPISWEEP_LIBRARY_FUNCTION(cos)
EPISWEEP_LIBRARY_FUNCTION(tan)
EPISWEEP_LIBRARY_FUNCTION(sinh)
EPISWEEP_LIBRARY_FUNCTION(cosh)
EPISWEEP_LIBRARY_FUNCTION(tanh)
EPISWEEP_LIBRARY_FUNCTION(atan)

}  // namespace episweep::kernel
