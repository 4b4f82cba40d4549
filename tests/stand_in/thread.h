// What the stand-in driver and the code translated from PTX share. It is C, for both.
#pragma once

enum Space { GENERIC, GLOBAL, LOCAL };

struct Thread {
  unsigned x;
  unsigned block;
  unsigned block_size;
  unsigned blocks;
  unsigned long long wide;  // the instructions so far that a float64 unit would execute

  // Gives the host's address for a device's. It does not return from an illegal access.
  unsigned char* (*reach)(struct Thread*, unsigned long long address, unsigned size, enum Space);
};

struct Extent {
  unsigned long long address;
  unsigned long long size;
};
