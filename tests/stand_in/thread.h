// What the stand-in driver and the code translated from PTX share. It is C, for both.
#pragma once

enum Space { GENERIC, GLOBAL, LOCAL, SHARED };
enum Meeting { BARRIER, VOTE, SHUFFLE };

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

  unsigned char* shared;  // its block's shared memory

  // A kernel returns at each meeting of a warp's threads, having set these, and is called again
  // with `value` set to the outcome.
  unsigned waiting;  // the meeting's number in the module, from 1; 0 at its start and its end
  enum Meeting meeting;
  unsigned members;
  unsigned value;
  unsigned source;  // the lane that a shuffle reads

  // Gives the host's address for a device's. It does not return from an illegal access.
  unsigned char* (*reach)(struct Thread*, unsigned long long address, unsigned size, enum Space);

  // The memory for a function's registers and local variables, which is the same in every call.
  void* (*frame)(struct Thread*, unsigned function, unsigned long long size);

  // Is told of each run of instructions without a branch, by its number in the module.
  void (*enter)(struct Thread*, unsigned run, const struct Cost*);
};

struct Extent {
  unsigned long long address;
  unsigned long long size;
};
