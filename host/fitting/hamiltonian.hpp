// One run of the sampler for many unknowns, which serves as a chain.
//
// It finds the posterior and a frame for it, and then moves some *strands* side by side by
// Hamiltonian Monte Carlo, so that their gradients are one batch of rows. Gradients only propose:
// each move is accepted by the fit's own likelihood. Bridge sampling gives the evidence.
#pragma once

#include "host/fitting/sampler.hpp"
#include "host/fitting/slopes.hpp"

namespace episweep {

/// A chain's draws are those of one strand after another.
constexpr Place strands_of_a_chain = 8;

Chain sample_by_hamiltonian(Slopes& slopes, Place draws, Random random, ChainProgress& progress);

/// The effective size of some equally long strands, for their mean or their spread, whichever is
/// less. It is Geyer's estimate as Vehtari and others (2021) have it, so strands that disagree
/// count for little. It is never more than their draws.
double effective_size_of_strands(const Vector& values, Place strands);

}  // namespace episweep
