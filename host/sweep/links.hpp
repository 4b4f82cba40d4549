// Priors whose numbers name other unknowns: their reading, their densities and their quantiles.
#pragma once

#include <functional>
#include <string>

#include "host/sweep/distribution.hpp"

namespace episweep {

/// The texts within a prior that are plain names.
Names names_within(const Value& prior);

/// Gives the prior of the unknown that a number's text names, and null for any other number.
using PriorFinder = std::function<const Varied*(const Value& number)>;

/// As `read_distribution`, with a link if it names any.
Varied read_linked_prior(const std::string& name, const Value& prior, const PriorFinder& find);

/// A lognormal prior with a link. Each of its numbers is an unknown, if that is not null.
Varied linked_lognormal(const std::string& name, const Varied* median, double sigma,
                        const Varied* named_sigma);

/// It is no number where the numbers make no distribution.
double log_density_of(Link::Family family, const Link::Numbers& numbers, double value);
double quantile_of(Link::Family family, const Link::Numbers& numbers, double probability);

}  // namespace episweep
