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
// A GPU's thread waits for each load in turn, unless several turns of the loop stand together.
#define EPISWEEP_UNROLL_LOADS _Pragma("unroll 4")
#else
#ifdef EPISWEEP_FLATTEN
// The same inlining from the top down, which GCC does sooner, and less well.
#define EPISWEEP_KERNEL inline
#define EPISWEEP_CALLED inline __attribute__((noinline, flatten))
#define EPISWEEP_INLINED
#else
#define EPISWEEP_KERNEL inline __attribute__((always_inline))
#define EPISWEEP_CALLED inline __attribute__((noinline))
// For a lambda that indexes the series, which would all be kept in memory if it were called.
#define EPISWEEP_INLINED __attribute__((always_inline))
#endif
#define EPISWEEP_RARE EPISWEEP_CALLED
#define EPISWEEP_ALWAYS_UNROLL _Pragma("GCC unroll 128")
#define EPISWEEP_NEVER_UNROLL _Pragma("GCC unroll 1")
#define EPISWEEP_UNROLL_LOADS EPISWEEP_NEVER_UNROLL
#endif

// For a stage of a step that runs once for each part. On a CPU it is compiled once, and by itself.
#define EPISWEEP_APART EPISWEEP_RARE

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

// A large model keeps its loops over groups, and unrolls those over terms if its arrays are few.
#if defined(EPISWEEP_UNROLLED) || defined(EPISWEEP_UNROLLED_TERMS)
#define EPISWEEP_UNROLL_TERMS EPISWEEP_ALWAYS_UNROLL
#define EPISWEEP_TRANSFORM EPISWEEP_KERNEL
#else
#define EPISWEEP_UNROLL_TERMS EPISWEEP_NEVER_UNROLL
#define EPISWEEP_TRANSFORM EPISWEEP_CALLED
#endif

// A CPU keeps its rows in memory. So does a GPU that has a lean step, whose series need the
// registers. There a seldom branch can loop over the states, which is less to compile.
#if defined(EPISWEEP_MIXED) || !defined(__CUDACC__)
#define EPISWEEP_SELDOM_LOOP EPISWEEP_NEVER_UNROLL
#else
#define EPISWEEP_SELDOM_LOOP EPISWEEP_UNROLL
#endif

// A large model's code is loops, each of which calls a recurrence in one place. Its matrices are
// never unrolled.
#ifdef EPISWEEP_LOOPED
#define EPISWEEP_RECURRENCE EPISWEEP_KERNEL
#define EPISWEEP_UNROLL_MATRIX EPISWEEP_NEVER_UNROLL
#define EPISWEEP_MATRIX EPISWEEP_CALLED
#else
#define EPISWEEP_RECURRENCE EPISWEEP_EQUATIONS
#define EPISWEEP_UNROLL_MATRIX EPISWEEP_UNROLL
#define EPISWEEP_MATRIX EPISWEEP_EQUATIONS
#endif

namespace episweep::kernel {

#ifdef EPISWEEP_UNROLLED
constexpr bool is_unrolled = true;
#else
constexpr bool is_unrolled = false;
#endif

#ifdef EPISWEEP_UNROLLED_TERMS
constexpr bool has_unrolled_terms = true;
#else
constexpr bool has_unrolled_terms = is_unrolled;
#endif

#ifdef EPISWEEP_LOOPED
constexpr bool is_looped = true;
#else
constexpr bool is_looped = false;
#endif

#ifdef EPISWEEP_FORKED
constexpr bool has_fork = true;  // see rows/beginnings.hpp
#else
constexpr bool has_fork = false;
#endif

#ifdef EPISWEEP_TANGENTS
constexpr bool has_tangents = true;  // see outputs/tangents.hpp
#else
constexpr bool has_tangents = false;
#endif

#ifdef EPISWEEP_CHANCE
constexpr bool is_random = true;  // see chance/
#else
constexpr bool is_random = false;
#endif

/// How many lanes, or threads of a warp, share one row. See lanes/team.hpp.
#ifdef EPISWEEP_TEAM
constexpr int team = EPISWEEP_TEAM;
#else
constexpr int team = 1;
#endif

/// Whether the careful step is loops over series in memory, as it is on a GPU beside a lean step.
/// Unrolled, it would take the registers of every thread, and most of the time to compile.
#if defined(EPISWEEP_MIXED) && defined(__CUDACC__)
constexpr bool has_compact_careful_step = true;
#else
constexpr bool has_compact_careful_step = false;
#endif

/// Makes the compiler read memory afresh, in place of keeping copies on the stack for later.
EPISWEEP_KERNEL void forget_loads() {
#ifndef __CUDACC__
  __asm__ volatile("" ::: "memory");
#endif
}

/// Beside a lean step, a GPU thread's row is in memory. After this it is read from there
/// again, and so need not have stayed in registers.
template <class Row>
EPISWEEP_KERNEL void keep_in_memory([[maybe_unused]] Row& row) {
#if defined(EPISWEEP_MIXED) && defined(__CUDA_ARCH__)
  asm volatile("" : : "l"(&row) : "memory");
#endif
}

/// The same address, as if it were new. What is read through it comes from memory, and so need not
/// have stayed in a register since it was written. GCC keeps a value in one place for all its life,
/// and would give its registers to the old terms of a series in place of the newest.
template <class Value>
EPISWEEP_KERNEL Value* recalled(Value* address) {
#ifndef __CUDACC__
  __asm__ volatile("" : "+r"(address));
#endif
  return address;
}

/// Keeps the compiler from loading a value again for each instruction that uses it.
template <class Value>
EPISWEEP_KERNEL Value in_register(Value value) {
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
