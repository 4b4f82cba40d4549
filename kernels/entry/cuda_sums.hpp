// Adds up a segment of a batch on a GPU, in four launches. After the first, the host may widen the
// windows. Threads that are neighbours take neighbouring times, and so read memory together.
#pragma once

#include "kernels/entry/cuda.hpp"
#include "kernels/statistics/summing.hpp"

namespace episweep::kernel {

/// For a thread of each chunk of each quantity.
EPISWEEP_KERNEL Chunk<Scalar> own_chunk(const Summing& summing) {
  return {summing.segment, thread_number() % summing.quantities,
          thread_number() / summing.quantities * summing.segment.chunk_rows};
}

EPISWEEP_KERNEL void measure_on_device(const Summing& summing) {
  const Chunk<Scalar> chunk = own_chunk(summing);
  if (chunk.count == 0) {
    return;
  }
  const U32 quantity = thread_number() % summing.quantities;
  const Extent extent = extent_of(chunk);
  summing.seen[quantity].add(extent);
  const QuantityWindows& windows = summing.windows[quantity];
  bool fits = quantity >= summing.indexed_outputs || level_of(extent) <= windows.level;
  EPISWEEP_ALWAYS_UNROLL
  for (int side = 0; side < 2; ++side) {
    const SideExtent& sizes = extent.sides[side];
    const BinWindow& window = windows.sides[side];
    fits =
        fits && (sizes.is_empty() || ((sizes.low() >> window.shift) >= window.first &&
                                      (sizes.high >> window.shift) < window.first + window.count));
  }
  if (!fits) {
    atomicAdd(summing.is_outside, 1U);
  }
}

EPISWEEP_KERNEL void total_on_device(const Summing& summing) {
  const Chunk<Scalar> chunk = own_chunk(summing);
  const U32 quantity = thread_number() % summing.quantities;
  if (quantity == 0 && chunk.first < summing.segment.rows) {
    add_endings(summing.segment, chunk.first, *summing.endings);
  }
  if (chunk.count > 0) {
    add_chunk(summing.segment, chunk, extent_of(chunk), summing.totals[quantity],
              [&](double centre, double scale) { return gaps_of(chunk, centre, scale); });
  }
}

/// For a thread of each value: those of the outputs, and then those of the trajectories.
EPISWEEP_KERNEL void count_on_device(const Summing& summing) {
  const Segment& segment = summing.segment;
  const U32 of_outputs = segment.rows * segment.output_count;
  const U32 saved = summing.quantities - segment.output_count;
  const U32 later = thread_number() - of_outputs;
  const bool is_output = thread_number() < of_outputs;
  if (!is_output && saved == 0) {
    return;
  }
  const U32 quantity =
      is_output ? thread_number() / segment.rows : segment.output_count + later % saved;
  const Chunk<Scalar> chunk(segment, quantity,
                            is_output ? thread_number() % segment.rows : later / saved);
  const U64 bits = chunk.count > 0 ? bits_in(chunk[0]) : 0;
  if (is_counted_in_bins(bits)) {
    const U64 size = bits & ~sign_bit;
    const BinWindow& window = summing.windows[quantity].sides[bits >> 63U];
    atomicAdd(&summing.bins[window.offset + ((size >> window.shift) - window.first)], 1U);
  }
}

/// For a thread of each group of each output.
EPISWEEP_KERNEL void add_groups_on_device(const Summing& summing) {
  const SaltelliShape& shape = summing.shape;
  const U32 output = thread_number() % summing.indexed_outputs;
  const U32 first = thread_number() / summing.indexed_outputs * shape.rows();
  if (first < summing.segment.rows) {
    add_group(Chunk<Scalar>(summing.segment, output, 0).values + first,
              (summing.segment.first_sample + first) / shape.rows(), shape,
              summing.windows[output].level,
              summing.buckets + U64{output} * shape.buckets * shape.bucket_words());
  }
}

}  // namespace episweep::kernel
