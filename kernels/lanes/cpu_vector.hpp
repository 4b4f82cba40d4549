// The lane type of a CPU: the widest vector that the target has, with a row or a group in each
// lane. Built-ins stand in for <immintrin.h>, which alone would take half a second to compile.
#pragma once

#include "kernels/lanes/precision.hpp"

#if defined(__AVX512DQ__)
#define EPISWEEP_VECTOR_BYTES 64
#elif defined(__AVX2__) && defined(__FMA__)
#define EPISWEEP_VECTOR_BYTES 32
#else
#define EPISWEEP_VECTOR_BYTES 16
#endif

#ifdef EPISWEEP_FLOAT32
#define EPISWEEP_X86(name, width) __builtin_ia32_##name##ps##width
#else
#define EPISWEEP_X86(name, width) __builtin_ia32_##name##pd##width
#endif

namespace episweep::kernel {

constexpr int lanes = EPISWEEP_VECTOR_BYTES / sizeof(Scalar);
using Real = Scalar __attribute__((vector_size(EPISWEEP_VECTOR_BYTES)));
using Int = ScalarInt __attribute__((vector_size(EPISWEEP_VECTOR_BYTES)));
using Mask = Int;
using Unsigned = U64 __attribute__((vector_size(EPISWEEP_VECTOR_BYTES)));

template <class To, class From>
EPISWEEP_KERNEL To same_bits(From from) {
  return reinterpret_cast<To>(from);
}

template <class To, class From>
EPISWEEP_KERNEL To converted(From from) {
#if defined(__clang__) || __GNUC__ >= 9
  return __builtin_convertvector(from, To);
#else
  To to{};
  EPISWEEP_ALWAYS_UNROLL
  for (int lane = 0; lane < lanes; ++lane) {
    to[lane] = from[lane];
  }
  return to;
#endif
}

/// The leading 32 bits of an `Int`. Processors compare, shift and multiply these far sooner than
/// 64 bits. What stands beside them in the vector means nothing.
using Head = int __attribute__((vector_size(EPISWEEP_VECTOR_BYTES)));
EPISWEEP_KERNEL Head head_of(Int x) { return same_bits<Head>(x); }
EPISWEEP_KERNEL Int from_head(Head x) { return same_bits<Int>(x) & -(ScalarInt{1} << tail_bits); }

/// A bit for each lane that is set.
EPISWEEP_KERNEL U32 lane_bits(Mask mask) {
#if EPISWEEP_VECTOR_BYTES == 64 && defined(EPISWEEP_FLOAT32)
  return __builtin_ia32_cvtd2mask512(mask);
#elif EPISWEEP_VECTOR_BYTES == 64
  using Quads = long long __attribute__((vector_size(64)));
  return __builtin_ia32_cvtq2mask512(same_bits<Quads>(mask));
#elif EPISWEEP_VECTOR_BYTES == 32
  return static_cast<U32>(EPISWEEP_X86(movmsk, 256)(same_bits<Real>(mask)));
#elif defined(__SSE2__)
  return static_cast<U32>(EPISWEEP_X86(movmsk, )(same_bits<Real>(mask)));
#else
  U32 bits = 0;
  EPISWEEP_ALWAYS_UNROLL
  for (int lane = 0; lane < lanes; ++lane) {
    bits |= static_cast<U32>(mask[lane]) & (1U << lane);
  }
  return bits;
#endif
}

EPISWEEP_KERNEL bool any(Mask mask) { return lane_bits(mask) != 0; }
EPISWEEP_KERNEL Real to_real(Int value) { return converted<Real>(value); }

/// These read the lane where it lies. A subscript would copy the whole vector first, every time.
EPISWEEP_KERNEL Scalar lane_of(const Real& values, int lane) {
  using Lane [[gnu::may_alias]] = Scalar;
  return reinterpret_cast<const Lane*>(&values)[lane];
}

EPISWEEP_KERNEL ScalarInt lane_of(const Int& values, int lane) {
  using Lane [[gnu::may_alias]] = ScalarInt;
  return reinterpret_cast<const Lane*>(&values)[lane];
}

EPISWEEP_KERNEL void set_lane(Real& values, int lane, Scalar value) { values[lane] = value; }
EPISWEEP_KERNEL void set_lane(Int& values, int lane, ScalarInt value) { values[lane] = value; }

EPISWEEP_KERNEL Int lane_numbers() {
  Int numbers{};
  EPISWEEP_ALWAYS_UNROLL
  for (int lane = 0; lane < lanes; ++lane) {
    numbers[lane] = lane;
  }
  return numbers;
}

/// A lane's place in its team.
EPISWEEP_KERNEL int member_in(int lane) { return team > 1 ? lane : 0; }
EPISWEEP_KERNEL Int members() { return team > 1 ? lane_numbers() : Int{}; }
EPISWEEP_KERNEL void sync_team() {}

/// The elements at `places`, which count on from those of `first` into those of `second`.
template <class Vector, class Places>
EPISWEEP_KERNEL Vector picked(Vector first, Vector second, Places places) {
#ifdef __clang__
  constexpr int count = sizeof(Vector) / sizeof(first[0]);
  Vector result;
  EPISWEEP_ALWAYS_UNROLL
  for (int i = 0; i < count; ++i) {
    result[i] = places[i] < count ? first[places[i]] : second[places[i] - count];
  }
  return result;
#else
  return __builtin_shuffle(first, second, places);
#endif
}

/// What one member of the team has, and what the member has whose place differs in these bits.
template <class Value>
EPISWEEP_KERNEL Value from_member(Value x, int member) {
  const auto bits = same_bits<Int>(x);
  return team > 1 ? same_bits<Value>(picked(bits, bits, member + Int{})) : x;
}

template <class Value>
EPISWEEP_KERNEL Value from_partner(Value x, int bits) {
  return same_bits<Value>(picked(same_bits<Int>(x), same_bits<Int>(x), lane_numbers() ^ bits));
}

/// One lane of a lane value of any type. A struct of lane values is `lanes` of these at a time.
using Word [[gnu::may_alias]] = ScalarInt;

/// Copies one lane of a struct of lane values to one of another.
template <class Values>
EPISWEEP_KERNEL void copy_lane(const Values& from, int lane, Values& to, int other) {
  const Word* source = reinterpret_cast<const Word*>(&from) + lane;
  Word* target = reinterpret_cast<Word*>(&to) + other;
  EPISWEEP_UNROLL
  for (U64 word = 0; word < sizeof(Values) / sizeof(Word); word += lanes) {
    target[word] = source[word];
  }
}

template <class Action>
EPISWEEP_KERNEL void for_each_lane(Mask mask, Action action) {
  for (U32 bits = lane_bits(mask); bits != 0; bits &= bits - 1) {
    action(__builtin_ctz(bits));
  }
}

/// a*b + c, rounded once where the processor can. The compiler is told to fuse nothing by itself,
/// so a row's bits cannot depend on which copy of the code its neighbours sent it through.
EPISWEEP_KERNEL Real mul_add(Real a, Real b, Real c) {
#ifdef EPISWEEP_CHANCE
  return a * b + c;  // as the narrowest vectors must, so that all give the same paths
#elif __clang_major__ >= 19 && EPISWEEP_VECTOR_BYTES > 16
  return __builtin_elementwise_fma(a, b, c);
#elif EPISWEEP_VECTOR_BYTES == 64
  return EPISWEEP_X86(vfmadd, 512_mask)(a, b, c, (1 << lanes) - 1, 4);
#elif EPISWEEP_VECTOR_BYTES == 32
  return EPISWEEP_X86(vfmadd, 256)(a, b, c);
#elif defined(__aarch64__) && defined(EPISWEEP_FLOAT32)
  __asm__("fmla %0.4s, %1.4s, %2.4s" : "+w"(c) : "w"(a), "w"(b));
  return c;
#elif defined(__aarch64__)
  __asm__("fmla %0.2d, %1.2d, %2.2d" : "+w"(c) : "w"(a), "w"(b));
  return c;
#else
  return a * b + c;
#endif
}

EPISWEEP_KERNEL Real magnitude(Real x) {
  return same_bits<Real>(same_bits<Int>(x) & magnitude_mask);
}

}  // namespace episweep::kernel
