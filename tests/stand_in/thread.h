// What the stand-in driver and the code translated from PTX share. It is C, for both.
#pragma once

enum Space { GENERIC, GLOBAL, LOCAL };

struct Cost {
  unsigned long long instructions;
  unsigned long long float64;  // operations
  unsigned long long float32;
};

struct Thread {
  unsigned x;
  unsigned block;
  unsigned block_size;
  unsigned blocks;

  // A kernel returns at each vote, having set these two, and is called again with `ballot` set.
  void* resume;  // null at its start and its end
  unsigned vote;
  unsigned ballot;

  // Gives the host's address for a device's. It does not return from an illegal access.
  unsigned char* (*reach)(struct Thread*, unsigned long long address, unsigned size, enum Space);

  // The memory for a kernel's registers and local variables, which is the same in every call.
  void* (*frame)(struct Thread*, unsigned long long size);

  // Is told of each run of instructions without a branch, by its number in the module.
  void (*enter)(struct Thread*, unsigned run, const struct Cost*);
};

struct Extent {
  unsigned long long address;
  unsigned long long size;
};
