#include "host/fitting/predictive.hpp"

#include <algorithm>
#include <boost/random/binomial_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>
#include <cstdint>

#include "host/support/threads.hpp"

namespace episweep {
namespace {

constexpr Place draws_at_once = 500;

/// Beyond this a count's noise is lost in the samplers' rounding.
constexpr double largest_count = 1e14;

double poisson_count(double mean, Random& random) {
  if (std::isnan(mean) || mean <= 0 || mean >= largest_count) {
    return std::round(std::max(mean, 0.0));
  }
  return static_cast<double>(boost::random::poisson_distribution<std::int64_t>(mean)(random));
}

}  // namespace

double replicate(kernel::NoiseKind kind, double first, double second, Random& random) {
  switch (kind) {
    case kernel::NoiseKind::poisson:
      return poisson_count(first, random);
    case kernel::NoiseKind::negative_binomial:
      return poisson_count(
          second < largest_count
              ? first / second * boost::random::gamma_distribution<>(second)(random)
              : first,
          random);
    case kernel::NoiseKind::binomial:
      return first > largest_count
                 ? poisson_count(first * second, random)
                 : static_cast<double>(boost::random::binomial_distribution<std::int64_t>(
                       std::llround(std::max(first, 0.0)), std::clamp(second, 0.0, 1.0))(random));
    case kernel::NoiseKind::normal:
      return first + second * random.normal();
    case kernel::NoiseKind::lognormal:
      break;
  }
  return first * std::exp(second * random.normal());
}

std::vector<FitResult::Observed> predicted_streams(const Observations& data,
                                                   const Posterior& posterior, const Matrix& draws,
                                                   Random random, const Context& context) {
  std::vector<FitResult::Observed> streams;
  std::vector<std::vector<std::size_t>> rows;
  for (std::size_t i = 0; i < data.streams.size(); ++i) {
    FitResult::Observed& stream = streams.emplace_back(FitResult::Observed{data.streams[i].name});
    for (const std::size_t row : rows.emplace_back(data.rows_observed(i))) {
      stream.times.push_back(data.times[row]);
      stream.values.push_back(data.columns[i].values[row]);
    }
    stream.counts = data.streams[i].kind != kernel::NoiseKind::normal &&
                    data.streams[i].kind != kernel::NoiseKind::lognormal;
    stream.predicted.resize(static_cast<std::size_t>(draws.rows()) * stream.times.size());
    stream.log_likelihood.resize(stream.predicted.size());
  }
  std::vector<Random> noises;
  for (Place first = 0; first < draws.rows() && !streams.empty(); first += draws_at_once) {
    noises.push_back(random.branch());
  }
  for_each_in_parallel(noises.size(), context.threads, [&](std::size_t part) {
    const Place first = static_cast<Place>(part) * draws_at_once;
    const Solutions solved = posterior.in_detail(
        draws.middleRows(first, std::min(draws_at_once, draws.rows() - first)), context);
    Random noise = noises[part];
    for (std::size_t i = 0; i < streams.size(); ++i) {
      const auto saved = std::span(solved.pointwise).subspan(i * kernel::pointwise_terms);
      std::size_t to = static_cast<std::size_t>(first) * rows[i].size();
      for (std::size_t draw = 0; draw < solved.status.size(); ++draw) {
        for (const std::size_t row : rows[i]) {
          const std::size_t from = draw * (data.times.size() + 1) + 1 + row;
          streams[i].predicted[to] =
              replicate(data.streams[i].kind, saved[0][from], saved[1][from], noise);
          streams[i].log_likelihood[to++] = saved[2][from];
        }
      }
    }
  });
  return streams;
}

}  // namespace episweep
