// A sweep's design as plain data: the rule by which each input follows from a row's index.
#pragma once

#include "kernels/portable.hpp"

namespace episweep::kernel {

enum class Scheme : U8 { random, lhs, sobol, saltelli, morris, table, oneway };

/// Where an input comes from, and what a rule's a, b, c and d mean for it.
enum class Source : U8 {
  listed_axis,  // table[offset + position]
  linear_axis,  // from a to b
  log_axis,     // from a to b; c and d are their logarithms
  uniform,      // from a to b
  loguniform,   // from a to b; c and d are their logarithms
  normal,       // a + b*z, where z is cut to the probabilities from c to d
  lognormal,    // a*exp(b*z), likewise
  triangular,   // from a to c, with mode b
  gamma,        // a*exp(p(z)), with p tabled in `count` pieces
  beta,         // 1/(1 + exp(-p(z))) of the way from c to d, likewise
  integer,      // a + (0 .. count-1)
  choice,       // table[offset + (0 .. count-1)]
  host,         // the host fills the column
  stream,       // names the random numbers of a replicate; `stride` is their seed
};

/// How a draw is tied to others. Its numbers are in the table, from `mixing_offset`.
enum class Mixing : U8 {
  none,
  weights,  // of the normal scores of the dimensions up to its own: a Gaussian copula
  strata,   // of a Latin hypercube, one for each sample
};

struct InputRule {
  Source source;
  U32 dimension;  // among the sampled inputs
  U64 stride;     // rows from one position on an axis to the next
  U64 count;
  U64 offset;
  double a, b, c, d;
  Mixing mixing;
  U64 mixing_offset;
};

constexpr int sobol_bits = 32;

/// A tabled function of the normal score z is a Chebyshev series on each of some equal pieces.
constexpr int tabled_terms = 12;
constexpr double most_score = 8.5;  // no draw is so far into a tail

struct Design {
  const InputRule* rules;
  const double* table;
  const U32* directions;  // Sobol's, [dimension][sobol_bits], each with its bits reversed
  U64 key;                // from the seed
  U64 samples;
  U64 replicates;  // rows of each sample
  U32 inputs;
  U32 dimensions;
  U32 group;   // samples that belong together: a Saltelli base sample's, or a Morris path's
  U32 levels;  // Morris
  Scheme scheme;
};

}  // namespace episweep::kernel
