#include "host/analysis/indices.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>

#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

using std::size_t;

std::vector<Index> with_estimates(std::vector<Index> indices,
                                  const std::vector<Estimate>& estimates) {
  for (size_t i = 0; i < indices.size(); ++i) {
    indices[i].estimate = estimates[i];
  }
  return indices;
}

std::vector<Index> for_each_parameter(std::initializer_list<std::string_view> kinds,
                                      size_t parameters) {
  std::vector<Index> indices;
  for (size_t j = 0; j < parameters; ++j) {
    for (const std::string_view kind : kinds) {
      indices.push_back({kind, j, {}, {}});
    }
  }
  return indices;
}

/// Visits each whole group's values, less the mean and as shares of the range.
template <class Visit>
void for_each_group(const Response& response, size_t size, double centre, Visit visit) {
  const double range = response.moments.most - response.moments.least;
  response.values.for_each_piece(
      [&](std::uint64_t first, std::span<double> piece) {
        for (double& y : piece) {
          y = (y - centre) / range;
        }
        for (size_t at = 0; at < piece.size(); at += size) {
          if (std::isfinite(piece[at])) {
            visit((first + at) / size, &piece[at]);
          }
        }
      },
      size);
}

/// Where each Morris level lies in its parameter's range, from 0 to 1, as [parameter][level].
/// Levels of a discrete parameter can share a value, so theirs go by the values.
std::vector<std::vector<double>> places_of_levels(const kernel::Design& design) {
  std::vector<std::vector<double>> places;
  for (size_t j = 0; j < design.dimensions; ++j) {
    std::vector<double> values = discrete_levels(design, j);
    if (values.empty()) {
      values.resize(design.levels);
      std::iota(values.begin(), values.end(), 0);
    }
    const auto [least, most] = std::ranges::minmax(values);
    for (double& value : values) {
      value = most > least ? (value - least) / (most - least) : 0;
    }
    places.push_back(values);
  }
  return places;
}

/// Replaces a covariance matrix, by sweeping each parameter's pivot, with: minus the inverse of the
/// parameters' part; the output's coefficients; and its residual variance. A constant parameter is
/// left out. Returns false if the parameters depend on each other.
bool regress(std::vector<double>& c, size_t size) {
  std::vector<double> variances(size);
  for (size_t k = 0; k < size; ++k) {
    variances[k] = c[k * size + k];
  }
  for (size_t k = 0; k + 1 < size; ++k) {
    const double pivot = c[k * size + k];
    if (variances[k] < 1e-14) {
      c[k * size + k] = std::numeric_limits<double>::quiet_NaN();
      continue;
    }
    if (pivot < 1e-10 * variances[k]) {
      return false;
    }
    for (size_t i = 0; i < size; ++i) {
      const double factor = i == k ? 0 : c[i * size + k] / pivot;
      for (size_t j = 0; j < size; ++j) {
        c[i * size + j] -= j == k ? 0 : factor * c[k * size + j];
      }
    }
    for (size_t i = 0; i < size; ++i) {
      c[i * size + k] = c[k * size + i] = c[k * size + i] / pivot;
    }
    c[k * size + k] = -1 / pivot;
  }
  return true;
}

/// `sums` holds the count, each rank's sum, and the products' lower triangle.
std::vector<double> correlations_from(const double* sums, size_t size) {
  std::vector<double> c(size * size);
  const double* product = sums + 1 + size;
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      c[i * size + j] = c[j * size + i] =
          (*product++ - sums[1 + i] * sums[1 + j] / sums[0]) / sums[0];
    }
  }
  const double noise = 1e-12 * c.back();
  std::vector<double> correlations(size - 1, std::numeric_limits<double>::quiet_NaN());
  if (regress(c, size)) {
    for (size_t j = 0; j + 1 < size; ++j) {
      const double slope = c[j * size + size - 1];
      const double explained = slope * slope / -c[j * size + j];
      const double left = explained + std::max(c.back(), 0.0);  // by the other parameters
      if (left > noise) {
        correlations[j] = std::copysign(std::sqrt(explained / left), slope);
      }
    }
  }
  return correlations;
}

/// Kish's effective count of some terms that are not negative.
struct EffectiveCount {
  double sum = 0;
  double squares = 0;

  void add(double term) {
    sum += term;
    squares += term * term;
  }
  [[nodiscard]] double value() const { return squares > 0 ? sum * sum / squares : HUGE_VAL; }
};

/// The count, and the sum and the squares of A and B, come before the numerators of Sobol indices.
constexpr size_t common_terms = 3;

/// Kish's count of the groups, from one of their terms in each bucket. Pooling them has capped it.
double effective_count_in(const Buckets& buckets, size_t term, std::uint64_t groups) {
  EffectiveCount count;
  for (size_t bucket = 0; bucket < buckets.count(); ++bucket) {
    count.add(buckets.sums()[bucket * buckets.width() + term]);
  }
  const double cap =
      std::max(1 / static_cast<double>(buckets.count()) - 1 / static_cast<double>(groups), 0.0);
  return 1 / std::max(1 / count.value() - cap, 0.0);
}

/// It also sets the effective counts.
Buckets sobol_sums(const kernel::Design& design, const Response& response,
                   std::vector<Index>& indices) {
  const size_t d = design.dimensions;
  if (response.sums) {
    for (size_t j = 0; j < d; ++j) {
      indices[2 * j + 1].effective_count =
          effective_count_in(*response.sums, common_terms + 2 * j + 1, response.groups);
    }
    return *response.sums;
  }
  Buckets buckets(response.groups, common_terms + indices.size());
  std::vector<EffectiveCount> counts(d);
  for_each_group(
      response, design.group, response.moments.mean, [&](std::uint64_t, const double* y) {
        const double a = y[0];
        const double b = y[design.group - 1];
        double* sums = buckets.next();
        sums[0] += 1;
        sums[1] += a + b;
        sums[2] += a * a + b * b;
        sums += common_terms;
        for (size_t j = 0; j < d; ++j) {
          sums[2 * j] += b * (y[1 + j] - a);
          sums[2 * j + 1] += (y[1 + j] - a) * (y[1 + j] - a) / 2;
          counts[j].add((y[1 + j] - a) * (y[1 + j] - a));
        }
        for (size_t i = 2 * d; i < indices.size(); ++i) {
          sums[i] += y[1 + d + indices[i].parameter] * y[1 + *indices[i].partner] - a * b;
        }
      });
  for (size_t j = 0; j < d; ++j) {
    indices[2 * j + 1].effective_count = counts[j].value();
  }
  return buckets;
}

}  // namespace

double effective_count_of_variance(const Response& response, size_t group) {
  if (response.sums) {
    return effective_count_in(*response.sums, common_terms - 1, response.groups);
  }
  EffectiveCount count;
  for_each_group(response, group, response.moments.mean, [&](std::uint64_t, const double* y) {
    count.add(y[0] * y[0]);
    count.add(y[group - 1] * y[group - 1]);
  });
  return count.value();
}

std::vector<double> discrete_levels(const kernel::Design& design, size_t parameter) {
  const kernel::InputRule& rule = design.rules[design.inputs - design.dimensions + parameter];
  std::vector<double> values;
  if (rule.source == kernel::Source::integer || rule.source == kernel::Source::choice) {
    for (kernel::U32 level = 0; level < design.levels; ++level) {
      values.push_back(kernel::quantile(rule, design.table, (level + 0.5) / design.levels));
    }
  }
  return values;
}

std::vector<Index> sobol_indices(const kernel::Design& design, const Response& response,
                                 Bootstrap& bootstrap) {
  const size_t d = design.dimensions;
  std::vector<Index> indices = for_each_parameter({"S1", "ST"}, d);
  for (size_t j = 0; j < d && design.group > d + 2; ++j) {
    for (size_t k = j + 1; k < d; ++k) {
      indices.push_back({"S2", j, k, {}});
    }
  }
  const Buckets buckets = sobol_sums(design, response, indices);
  return with_estimates(indices, bootstrap(buckets, [&](const double* sums) {
                          const double squares = sums[2] / 2 - sums[1] * sums[1] / (4 * sums[0]);
                          std::vector<double> values(indices.size());
                          for (size_t i = 0; i < indices.size(); ++i) {
                            values[i] = sums[common_terms + i] / squares;
                            values[i] -= indices[i].partner ? values[2 * indices[i].parameter] +
                                                                  values[2 * *indices[i].partner]
                                                            : 0;
                          }
                          return values;
                        }));
}

std::vector<Index> morris_effects(const kernel::Design& design, const Response& response,
                                  Bootstrap& bootstrap) {
  const size_t d = design.dimensions;
  const std::vector<std::vector<double>> places = places_of_levels(design);
  // Squares are taken about each parameter's first effect, so that equal effects give no sigma.
  std::vector<std::optional<double>> firsts(d);
  constexpr size_t terms = 4;  // the count of effects, and their sum, absolute sum and squares
  Buckets buckets(response.groups, terms * d);
  for_each_group(response, design.group, response.moments.mean,
                 [&](std::uint64_t path, const double* y) {
                   double* sums = buckets.next();
                   for (kernel::U32 j = 0; j < d; ++j) {
                     const kernel::U64 before = kernel::morris_move(design, j, path);
                     const kernel::U32 from = kernel::morris_level(design, j, path * design.group);
                     const double move =
                         places[j][(from + design.levels / 2) % design.levels] - places[j][from];
                     if (move == 0) {
                       continue;
                     }
                     const double effect = (y[before + 1] - y[before]) / move;
                     const double first = firsts[j].value_or(effect);
                     firsts[j] = first;
                     double* own = sums + terms * j;
                     own[0] += 1;
                     own[1] += effect - first;
                     own[2] += std::abs(effect);
                     own[3] += (effect - first) * (effect - first);
                   }
                 });
  const double range = response.moments.most - response.moments.least;
  return with_estimates(
      for_each_parameter({"mu", "mu_star", "sigma"}, d),
      bootstrap(buckets, [&](const double* sums) {
        std::vector<double> values;
        for (size_t j = 0; j < d; ++j) {
          const double* own = sums + terms * j;
          const double squares = std::max(own[3] - own[1] * own[1] / own[0], 0.0);
          values.insert(values.end(),
                        {range * (firsts[j].value_or(0) + own[1] / own[0]), range * own[2] / own[0],
                         range * std::sqrt(squares / (own[0] - 1))});
        }
        return values;
      }));
}

std::vector<Index> partial_rank_correlations(const std::vector<LazyColumn>& ranks,
                                             std::uint64_t rows, Bootstrap& bootstrap) {
  const size_t size = ranks.size();
  constexpr size_t at_once = 4096;
  Buckets buckets(rows, 1 + size + size * (size + 1) / 2);
  std::vector<double> columns(size * at_once);
  std::vector<double> x(size);
  for (std::uint64_t first = 0; first < ranks.back().count; first += at_once) {
    const std::uint64_t count = std::min<std::uint64_t>(at_once, ranks.back().count - first);
    for (size_t i = 0; i < size; ++i) {
      ranks[i].read({first, count}, &columns[i * at_once]);
    }
    for (size_t row = 0; row < count; ++row) {
      if (!std::isfinite(columns[(size - 1) * at_once + row])) {
        continue;
      }
      double* sums = buckets.next();
      double* product = sums + 1 + size;
      sums[0] += 1;
      for (size_t i = 0; i < size; ++i) {
        x[i] = columns[i * at_once + row];
        sums[1 + i] += x[i];
        for (size_t j = 0; j <= i; ++j) {
          *product++ += x[i] * x[j];
        }
      }
    }
  }
  return with_estimates(
      for_each_parameter({"prcc"}, size - 1),
      bootstrap(buckets, [&](const double* sums) { return correlations_from(sums, size); }));
}

}  // namespace episweep
