#include "host/design/draws.hpp"

#include <algorithm>
#include <boost/random/sobol.hpp>
#include <limits>
#include <numeric>

#include "kernels/draws/inputs.hpp"

namespace episweep {
namespace {

using kernel::Scheme;

/// In Gray-code order, point 2^(b+1) - 1 of the sequence is direction number b alone. Boost's
/// engine starts from point 1.
std::vector<std::uint32_t> sobol_directions(std::size_t dimensions) {
  boost::random::sobol engine(dimensions);
  std::vector<std::uint32_t> directions(dimensions * kernel::sobol_bits);
  for (std::size_t bit = 0; bit < kernel::sobol_bits; ++bit) {
    engine.seed((2ULL << bit) - 2);
    for (std::size_t dimension = 0; dimension < dimensions; ++dimension) {
      directions[dimension * kernel::sobol_bits + bit] =
          static_cast<std::uint32_t>(kernel::reversed(engine()));
    }
  }
  return directions;
}

/// All at their medians, and then each in turn low and high.
std::vector<double> oneway_column(const Sampling& sampling, std::size_t dimension) {
  const Varied::Levels levels = sampling.varied[dimension].levels();
  std::vector<double> column(sampling.samples(), levels.median);
  column[2 * dimension + 1] = levels.low;
  column[2 * dimension + 2] = levels.high;
  return column;
}

/// Beyond this the strata would take long to sort, and matter little.
constexpr std::uint64_t most_correlated_strata = 1'000'000;

}  // namespace

Draws::Draws(const Design& design) : design_(design) {
  std::uint64_t stride = design.rows() / std::max<std::size_t>(1, design.scenarios.size());
  for (const auto& name : design.scenario_inputs()) {
    std::vector<double> values;
    for (const Scenario& scenario : design.scenarios) {
      const auto given = scenario.values.find(name);
      values.push_back(given != scenario.values.end() ? given->second
                                                      : std::numeric_limits<double>::quiet_NaN());
    }
    add(listed_axis(name, values).rule, values, nullptr);
    rules_.back().stride = stride;
  }
  for (const Axis& axis : design.grid) {
    stride /= axis.rule.count;
    add(axis.rule, axis.values, nullptr);
    rules_.back().stride = stride;
  }
  if (design.sampling) {
    add_samples(*design.sampling);
  }
  if (!design.counts_grid_points.empty()) {
    std::vector<double> places(design.points() / std::max<std::size_t>(1, design.scenarios.size()));
    std::iota(places.begin(), places.end(), 0);
    add(listed_axis("", places).rule, places, nullptr);
    rules_.back().stride = design.samples();
  }
  if (design.replicates) {
    add({.source = kernel::Source::stream, .stride = design.replicates->seed}, {}, nullptr);
  }
}

void Draws::add_samples(const Sampling& sampling) {
  const Scheme scheme = sampling.scheme;
  std::uint32_t dimensions = 0;
  for (const Varied& varied : sampling.varied) {
    if (scheme == Scheme::oneway) {
      const Axis column = listed_axis(varied.name, oneway_column(sampling, dimensions));
      add(column.rule, column.values, &varied);
      rules_.back().stride = design_.rows_a_draw();
    } else {
      add(varied.rule,
          varied.rule.source == kernel::Source::host ? std::vector<double>{} : varied.table,
          &varied);
    }
    rules_.back().dimension = dimensions++;
  }
  if (scheme == Scheme::sobol || scheme == Scheme::saltelli) {
    directions_ = sobol_directions(std::size_t{dimensions} * (scheme == Scheme::saltelli ? 2 : 1));
  }
  correlate(sampling);
}

void Draws::correlate(const Sampling& sampling) {
  const std::vector<std::size_t>& dimensions = sampling.correlation.dimensions;
  const bool has_strata = sampling.scheme == Scheme::lhs &&
                          sampling.samples() * dimensions.size() <= most_correlated_strata;
  const std::vector<std::vector<double>> strata =
      has_strata ? correlated_strata(sampling.correlation, for_kernels().key, sampling.samples())
                 : std::vector<std::vector<double>>{};
  for (std::size_t i = 0; i < dimensions.size(); ++i) {
    kernel::InputRule& rule = rules_[rules_.size() - sampling.varied.size() + dimensions[i]];
    rule.mixing = has_strata ? kernel::Mixing::strata : kernel::Mixing::weights;
    rule.mixing_offset = table_.size();
    if (has_strata) {
      table_.insert(table_.end(), strata[i].begin(), strata[i].end());
      continue;
    }
    table_.resize(table_.size() + dimensions[i] + 1);
    for (std::size_t j = 0; j <= i; ++j) {
      table_[rule.mixing_offset + dimensions[j]] = sampling.correlation.weights[i][j];
    }
  }
}

void Draws::add(kernel::InputRule rule, const std::vector<double>& table, const Varied* varied) {
  rule.offset = table_.size();
  table_.insert(table_.end(), table.begin(), table.end());
  rules_.push_back(rule);
  varied_.push_back(varied);
}

kernel::Design Draws::for_kernels() const {
  static const Sampling none;
  const Sampling& sampling = design_.sampling ? *design_.sampling : none;
  return {.rules = rules_.data(),
          .table = table_.data(),
          .directions = directions_.data(),
          .key = kernel::keyed(0, sampling.seed),
          .samples = design_.draws(),
          .replicates = design_.rows_a_draw(),
          .inputs = static_cast<kernel::U32>(rules_.size()),
          .dimensions = static_cast<kernel::U32>(sampling.varied.size()),
          .group = sampling.group(),
          .levels = sampling.levels,
          .scheme = sampling.scheme};
}

std::vector<double> Draws::row(std::uint64_t index) const {
  std::vector<double> inputs(rules_.size());
  fill({index, 1}, inputs.data());
  return inputs;
}

void Draws::fill(RowRange rows, double* inputs) const {
  for (std::size_t input = 0; input < rules_.size(); ++input) {
    fill_column(input, rows, &inputs[input * rows.count]);
  }
}

void Draws::fill_column(std::size_t input, RowRange rows, double* column) const {
  const kernel::Design plan = for_kernels();
  const kernel::InputRule& rule = rules_[input];
  if (kernel::is_axis(rule)) {
    for (std::uint64_t row = rows.first; row < rows.end();) {
      const std::uint64_t run =
          std::min<std::uint64_t>(rule.stride - row % rule.stride, rows.end() - row);
      column =
          std::fill_n(column, run, kernel::input_value(plan, static_cast<kernel::U32>(input), row));
      row += run;
    }
    return;
  }
  std::uint64_t sample = rows.first / plan.replicates % plan.samples;
  std::uint64_t replicate = rows.first % plan.replicates;
  for (std::uint64_t i = 0; i < rows.count; ++i) {
    if (rule.source == kernel::Source::stream) {
      column[i] = kernel::stream_value(rule.stride, sample, replicate);
    } else if (replicate > 0 && i > 0) {
      column[i] = column[i - 1];
    } else if (rule.source != kernel::Source::host) {
      column[i] = kernel::sampled_value(plan, rule, sample);
    } else if (varied_[input]->host_quantile) {
      column[i] = varied_[input]->host_quantile(kernel::probability_of(plan, rule, sample));
    } else {
      column[i] = varied_[input]->table[sample];
    }
    if (++replicate == plan.replicates) {
      replicate = 0;
      sample = sample + 1 == plan.samples ? 0 : sample + 1;
    }
  }
}

}  // namespace episweep
