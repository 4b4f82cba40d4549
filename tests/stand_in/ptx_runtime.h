// Types and helpers for the C that ptx_to_c.py writes.
#pragma once

#include <fenv.h>
#include <math.h>

#include "thread.h"

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned u32;
typedef unsigned long long u64;
typedef unsigned __int128 u128;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long long s64;
typedef __int128 s128;
typedef struct Thread Thread;
typedef struct Extent Extent;
typedef struct Cost Cost;

typedef union {
  u32 bits;
  float value;
} Single;

typedef union {
  u64 bits;
  double value;
} Double;

#define as_f32(x) ((Single)(u32)(x)).value
#define as_f64(x) ((Double)(u64)(x)).value
#define from_f32(x) ((Single)(float)(x)).bits
#define from_f64(x) ((Double)(double)(x)).bits
#define reach(thread, address, size, space) (thread)->reach(thread, address, size, space)

static float flushed(float x) { return fabsf(x) < 0x1p-126F ? copysignf(0, x) : x; }

static float fma_down(float a, float b, float c) {
  fesetround(FE_DOWNWARD);
  volatile float result = fmaf(a, b, c);
  fesetround(FE_TONEAREST);
  return result;
}

// Conversions to integers saturate, and give 0 for NaN.
static s128 clamped(double x, int bits, int is_signed) {
  const s128 most = ((s128)1 << (bits - is_signed)) - 1;
  const s128 least = is_signed ? -most - 1 : 0;
  return isnan(x) ? 0 : x >= (double)most ? most : x <= (double)least ? least : (s128)x;
}

// The lane that shfl.sync reads. Ours never name one outside their segment of the warp.
static u32 source_lane(const Thread* thread, int butterfly, u32 b, u32 c) {
  const u32 lane = thread->x % 32;
  const u32 segment = c >> 8 & 31;
  const u32 source = butterfly ? lane ^ (b & 31) : (lane & segment) | (b & 31 & ~segment);
  if (source > ((lane & segment) | (c & 31 & ~segment))) {
    __builtin_trap();
  }
  return source;
}

static u64 reversed(u64 x) {
  u64 result = 0;
  for (int bit = 0; bit < 64; ++bit) {
    result = result << 1 | (x >> bit & 1);
  }
  return result;
}

static u64 inserted(u64 field, u64 into, u8 position, u8 length) {
  const u64 mask = (u64)((((u128)1 << length) - 1) << position);
  return (into & ~mask) | (field << position & mask);
}

// Each four bits of `selectors` pick a byte; the top one of them asks for that byte's sign.
static u32 picked_bytes(u64 bytes, u32 selectors) {
  u32 result = 0;
  for (int place = 0; place < 4; ++place, selectors >>= 4) {
    const s8 byte = (s8)(bytes >> 8 * (selectors & 7));
    result |= (u32)(u8)(selectors & 8 ? byte >> 7 : byte) << 8 * place;
  }
  return result;
}
