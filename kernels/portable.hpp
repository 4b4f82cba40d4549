// The few spellings that differ between the host's compiler and NVRTC.
#pragma once

#ifdef __CUDACC__
#define EPISWEEP_KERNEL __device__ __forceinline__
// A call would move a thread's series from registers to local memory.
#define EPISWEEP_RARE __device__ __forceinline__
#define EPISWEEP_CALLED __device__ __noinline__
#define EPISWEEP_INLINED
#define EPISWEEP_ALWAYS_UNROLL _Pragma("unroll")
#define EPISWEEP_NEVER_UNROLL _Pragma("unroll 1")
#else
#define EPISWEEP_KERNEL inline __attribute__((always_inline))
#define EPISWEEP_RARE inline __attribute__((noinline))
#define EPISWEEP_CALLED inline __attribute__((noinline))
// For a lambda that indexes the series, which would all be kept in memory if it were called.
#define EPISWEEP_INLINED __attribute__((always_inline))
#define EPISWEEP_ALWAYS_UNROLL _Pragma("GCC unroll 128")
#define EPISWEEP_NEVER_UNROLL _Pragma("GCC unroll 1")
#endif

// Keeps a branch that is seldom taken out of the way of the steps.
#define EPISWEEP_SELDOM(condition) __builtin_expect(condition, 0)

// Loops over states and orders are unrolled only while the generated code stays small.
#ifdef EPISWEEP_UNROLLED
#define EPISWEEP_UNROLL EPISWEEP_ALWAYS_UNROLL
#define EPISWEEP_EQUATIONS EPISWEEP_KERNEL
#else
#define EPISWEEP_UNROLL EPISWEEP_NEVER_UNROLL
#define EPISWEEP_EQUATIONS EPISWEEP_CALLED
#endif

// A large model's code is loops, each of which calls a recurrence in one place.
#ifdef EPISWEEP_LOOPED
#define EPISWEEP_RECURRENCE EPISWEEP_KERNEL
#else
#define EPISWEEP_RECURRENCE EPISWEEP_EQUATIONS
#endif

namespace episweep::kernel {

/// Makes the compiler read memory afresh, in place of keeping copies on the stack for later.
EPISWEEP_KERNEL void forget_loads() {
#ifndef __CUDACC__
  __asm__ volatile("" ::: "memory");
#endif
}

/// The same value, as if it were new. What a seldom branch computes from it is then not shared with
/// the steps, which would have to keep that on the stack.
template <class Value>
EPISWEEP_KERNEL Value afresh(Value value) {
#if defined(__x86_64__) && !defined(__CUDACC__)
  __asm__("" : "+v"(value));
#endif
  return value;
}

/// No instruction moves across this. It holds back the scheduler that AVX2 kernels are compiled
/// with, which would save registers by finishing one chain of operations before it starts the next.
EPISWEEP_KERNEL void keep_order() {
#if defined(__AVX2__) && !defined(__AVX512F__) && !defined(__CUDACC__)
  __asm__ volatile("");
#endif
}

using U8 = unsigned char;
using U32 = unsigned int;
using U64 = unsigned long long;

/// The length of an array of `Count` items, since C++ has no empty arrays.
template <int Count>
constexpr int room_for = Count > 0 ? Count : 1;

template <int A, int B>
constexpr int larger_of = A > B ? A : B;  // NOLINT(bugprone-branch-clone): they may be equal

}  // namespace episweep::kernel
