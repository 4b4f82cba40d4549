// What a GPU is handed to add up its rows, so that they need not cross the bus.
#pragma once

#include "kernels/statistics/saltelli.hpp"

namespace episweep::kernel {

/// The bins that the sizes on one side of zero are counted in. A size's bin is its bits, shifted.
struct BinWindow {
  U64 first;
  U64 offset;  // among all the bins
  U32 count;
  U32 shift;
};

struct QuantityWindows {
  BinWindow sides[2];
  int level;  // of its Saltelli sums
};

struct Summing {
  Segment segment;
  SaltelliShape shape;
  U32 quantities;
  U32 indexed_outputs;  // the first, which have Saltelli sums
  Extent* seen;         // of each quantity, since the point began
  U32* is_outside;      // set if a value lies outside its window
  const QuantityWindows* windows;
  Endings* endings;
  Totals* totals;
  U64* buckets;
  U32* bins;
};

}  // namespace episweep::kernel
