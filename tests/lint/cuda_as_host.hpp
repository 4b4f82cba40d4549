// Just enough of CUDA's built-ins for clang-tidy to read the device code as host code.
#pragma once

#include <cmath>
#include <cstring>

// NOLINTBEGIN: the names are CUDA's.
#define __CUDACC__
#define __device__
#define __global__
#define __shared__ static
#define __forceinline__ inline
#define __noinline__ inline
#define __launch_bounds__(threads)

extern const struct Dimensions {
  unsigned x;
} threadIdx, blockIdx, blockDim, gridDim;

unsigned atomicAdd(unsigned* address, unsigned value);
unsigned long long atomicAdd(unsigned long long* address, unsigned long long value);
unsigned long long atomicMax(unsigned long long* address, unsigned long long value);
unsigned __ballot_sync(unsigned members, int vote);
int __any_sync(unsigned members, int vote);
void __syncwarp(unsigned members = ~0U);
template <class Value>
Value __shfl_sync(unsigned members, Value value, int lane, int width);
template <class Value>
Value __shfl_xor_sync(unsigned members, Value value, int bits, int width);
int __popc(unsigned bits);
long long __double_as_longlong(double value);
double __longlong_as_double(long long bits);
// NOLINTEND
