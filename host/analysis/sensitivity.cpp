#include "host/analysis/sensitivity.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <limits>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/analysis/order.hpp"
#include "host/analysis/probability.hpp"
#include "host/run/describe.hpp"
#include "host/store/status.hpp"
#include "host/support/options.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

using kernel::Scheme;
using Obstacle = Finding::Obstacle;

/// Indices closer than this share of the largest are a tie, and smaller ones need no ranking.
constexpr double negligible_share = 0.05;

/// The design of the samples alone.
kernel::Design without_stream(kernel::Design design, const Design& whole) {
  design.inputs -= whole.replicates ? 1U : 0U;
  return design;
}

Sweep sampled_sweep(const Description& description) {
  if (!description.has_samples()) {
    throw InputError(
        "the sweep has no [sample], so there is no sensitivity to measure; add one with the design "
        "\"saltelli\", \"morris\" or \"lhs\", and run it again");
  }
  if (description.design != "saltelli") {
    description.need_rows(description.design == "morris" ? "a Morris effect" : "a rank correlation",
                          "take the design \"saltelli\", whose Sobol indices are kept");
  }
  return recorded_sweep(description);
}

/// The values in whole groups, each missing altogether if any of it is.
LazyColumn in_whole_groups(const LazyColumn& values, std::uint64_t group) {
  return {values.count / group * group, [values, group](RowRange part, double* numbers) {
            values.read(part, numbers);
            for (double* first = numbers; first + group <= numbers + part.count; first += group) {
              if (!std::all_of(first, first + group, [](double y) { return std::isfinite(y); })) {
                std::fill_n(first, group, std::numeric_limits<double>::quiet_NaN());
              }
            }
          }};
}

/// Whether the values differ by no more than rounding leaves in a conserved total.
bool is_constant(const statistics::Moments& moments, const Solver& solver, bool mixed,
                 double offset) {
  const double size = std::max({std::abs(moments.least), std::abs(moments.most), offset});
  const double in_float64 = std::max(mixed ? solver.rtol : 0, 1e-11);
  return moments.most - moments.least <=
         (solver.precision == Precision::float32 ? 2e-6 : in_float64) * size;
}

}  // namespace

void Finding::add_remark(const std::string& text) {
  remark += (remark.empty() || text.empty() ? "" : "; it ") + text;
}

Sensitivity::Sensitivity(const ResultFile& results, const StatisticsBackend& backend,
                         SensitivityOptions options)
    : results_(results),
      description_(results.description()),
      backend_(backend),
      options_(options),
      sweep_(sampled_sweep(description_)),
      mixed_(results.has_mixed_precision()),
      draws_(sweep_.design),
      design_(without_stream(draws_.for_kernels(), sweep_.design)),
      reader_(results, backend),
      bootstrap_(backend, options.resamples, options.confidence),
      parameters_(description_.columns_of(Role::sampled)),
      noises_(noise_of(results, sweep_)) {}

std::string Sensitivity::parameter_of(const Index& index) const {
  const auto name = [&](std::size_t j) { return sweep_.design.sampling->varied[j].name; };
  return name(index.parameter) + (index.partner ? ":" + name(*index.partner) : "");
}

std::string_view Sensitivity::leading_kind() const {
  if (design_.scheme == Scheme::saltelli) {
    return "ST";
  }
  if (design_.scheme == Scheme::oneway) {
    return "at_high";
  }
  return design_.scheme == Scheme::morris ? "mu_star" : "prcc";
}

Names Sensitivity::warnings() const {
  Names texts;
  if (sweep_.design.sampling->from_posterior) {
    texts.emplace_back(
        "the parameters of a posterior are not independent. Each PRCC is the effect of one with "
        "the others held fixed, which the data may rule out, so it does not say which is most "
        "worth measuring. For that, sweep independent ranges");
  }
  if (!sweep_.design.sampling->correlation.dimensions.empty()) {
    texts.emplace_back(
        "some parameters are correlated. Each PRCC is the effect of one with the others held "
        "fixed, so it leaves out what comes with that one through its partners");
  }
  for (std::size_t j = 0; design_.scheme == Scheme::morris && j < design_.dimensions; ++j) {
    const Varied& varied = sweep_.design.sampling->varied[j];
    if (varied.rule.source != kernel::Source::choice) {
      continue;
    }
    const auto seen = std::ranges::minmax(discrete_levels(design_, j));
    const auto all = std::ranges::minmax(varied.table);
    // Four levels span three quarters of an even spread, and two levels a half.
    if (seen.max - seen.min < 0.45 * (all.max - all.min)) {
      texts.push_back(fmt::format(
          "the {} Morris levels of {} run only from {} to {}, though its choices run from {} to "
          "{}, so its effects say nothing of the rest; list each choice once, or raise `levels`",
          design_.levels, varied.name, seen.min, seen.max, all.min, all.max));
    }
  }
  return texts;
}

std::string Sensitivity::explanation() const {
  if (design_.scheme == Scheme::oneway) {
    return "Each output with one parameter at its low and at its high end, and the others at their "
           "medians.";
  }
  std::string what = "Partial rank correlations (Sobol indices need the design \"saltelli\")";
  if (design_.scheme == Scheme::saltelli) {
    what =
        "Sobol indices: the share of variance due to a parameter alone (S1), and with its "
        "interactions (ST)";
  } else if (design_.scheme == Scheme::morris) {
    what =
        "Morris effects, per whole range of each parameter, from its lowest level to its highest";
  }
  what += description_.replicates > 1 ? ", of the mean of each sample's replicates" : "";
  return fmt::format("{}. Intervals are {:g}%, from {} bootstrap resamples.", what,
                     100 * options_.confidence, count_text(options_.resamples));
}

std::string Sensitivity::missing_text(Quantity quantity) {
  const LazyColumn values = reader_.of(quantity);
  std::map<std::size_t, std::uint64_t> causes;
  std::uint64_t total = 0;
  std::uint64_t earliest = values.count;
  const auto note = [&](std::size_t code, double count, double first) {
    if (count > 0) {
      causes[code] += static_cast<std::uint64_t>(count);
      total += static_cast<std::uint64_t>(count);
      earliest = std::min(earliest, static_cast<std::uint64_t>(first));
    }
  };
  if (values.summary) {
    const std::vector<double> counts =
        results_.read_point(description_.status_column(), quantity.point);
    const std::vector<double> firsts =
        results_.read_point(description_.columns_of(Role::first)[0], quantity.point);
    for (std::size_t code = kernel::ok + 1; code < counts.size(); ++code) {
      note(code, counts[code], firsts[code]);
    }
    note(kernel::ok, counts[kernel::ok] - (*values.summary)[Statistic::count],
         (*values.summary)[Statistic::first_missing]);
  } else {
    const LazyColumn status = reader_.of({description_.status_column(), quantity.point});
    values.for_each_piece([&](std::uint64_t first, std::span<double> piece) {
      std::vector<double> codes(piece.size());
      status.read({first, piece.size()}, codes.data());
      for (std::size_t i = 0; i < piece.size(); ++i) {
        note(static_cast<std::size_t>(codes[i]), std::isfinite(piece[i]) ? 0.0 : 1.0,
             static_cast<double>(first + i));
      }
    });
  }
  Names parts;
  for (const auto& [code, count] : causes) {
    parts.push_back(fmt::format("{} {}", count_text(count),
                                code == kernel::ok
                                    ? "NaN or infinite"
                                    : fmt::format("failed as {}", status_text(code).name)));
  }
  return fmt::format("has no value in {} of {} ({}; the first is sample {})", count_text(total),
                     counted(values.count, "row"), joined(parts),
                     earliest / description_.replicates);
}

/// Ranks need the order of nearly every value. Variances and effects need only the largest values.
std::string Sensitivity::noise_text(const Noise& noise, const Response& response) const {
  if (!(noise.low < noise.high)) {
    return "";
  }
  std::uint64_t lost = 0;
  std::uint64_t sound = 0;
  const auto look_at = [&](double y, std::uint64_t count) {
    lost += noise.covers(y) ? count : 0;
    sound += std::isfinite(y) && !noise.covers(y) && y != noise.exact ? count : 0;
  };
  if (const auto& summary = response.values.summary) {
    // Each quantile stands for the samples since the one before.
    std::uint64_t seen = 0;
    for (const auto& [probability, y] : summary->knots()) {
      const auto rank = static_cast<std::uint64_t>(probability * (response.moments.count - 1)) + 1;
      look_at(y, rank - std::exchange(seen, rank));
    }
  } else {
    response.values.for_each_piece([&](std::uint64_t, std::span<double> piece) {
      std::ranges::for_each(piece, [&](double y) { look_at(y, 1); });
    });
  }
  const bool by_ranks = leading_kind() == "prcc" || !std::isfinite(noise.high - noise.low);
  if (lost == 0 ||
      (by_ranks ? static_cast<double>(lost) <= negligible_share * response.moments.count
                : sound > 0)) {
    return "";
  }
  return fmt::format(
      "is below what atol = {} resolves in {}, so it is the solver's noise there, and gets no "
      "indices; {}",
      sweep_.problem.solver.atol, counted(lost, "row"),
      sweep_.problem.solver.relative ? "run the sweep again, with " + option("overwrite")
                                     : "remove atol from [solver], and run the sweep again");
}

/// A bootstrap cannot see a tail that the samples have missed. But where there is one, a few of the
/// samples that were drawn already carry most of a sum of squares.
std::string Sensitivity::tail_text(const Finding& finding, const Response& response) const {
  const auto groups = static_cast<double>(response.groups);
  const auto is_too_few = [&](double count, double fewest) {
    return count < std::min(fewest, groups / 8);
  };
  double count = effective_count_of_variance(response, design_.group);
  std::string what = is_too_few(count, 30) ? "its variance" : "";
  for (const Index& index : finding.indices) {
    if (what.empty() && index.kind == "ST" && index.estimate.value > 0.002 &&
        is_too_few(index.effective_count, 12)) {
      count = index.effective_count;
      what = "the effect of " + parameter_of(index);
    }
  }
  return what.empty()
             ? ""
             : fmt::format(
                   "has indices that have not converged, and intervals that may be too narrow: {} "
                   "rests on about {} of the samples. Raise `count`, or for a heavy tail take "
                   "the output's logarithm, or use PRCC",
                   what, std::lround(count));
}

void Sensitivity::correlate(const Response& response, const Noise& noise, Finding& finding) {
  const LazyColumn& output = response.values;
  const bool whole = response.groups == output.count;
  const std::uint64_t most_held = backend_.most_values / (parameters_.size() + 2);
  if (!whole || ranks_.empty() || ranks_[0].count != output.count) {
    ranks_.clear();
    varying_ = 0;
    for (const std::size_t column : parameters_) {
      const auto read = [all = means_of_runs(reader_.of({column}), description_.replicates), output,
                         whole](RowRange part, double* numbers) {
        all.read(part, numbers);
        if (!whole) {
          std::vector<double> y(part.count);
          output.read(part, y.data());
          std::transform(y.begin(), y.end(), numbers, numbers,
                         [](double kept, double x) { return std::isfinite(kept) ? x : kept; });
        }
      };
      ranks_.push_back(ranks_of(backend_, {output.count, read}, most_held));
      const statistics::Moments spread = ranks_.back().moments(backend_);
      varying_ += spread.least < spread.most ? 1 : 0;
    }
  }
  std::vector<LazyColumn> ranks = whole ? ranks_ : std::exchange(ranks_, {});
  const TiedValues tied = with_ties(output, noise);
  ranks.push_back(ranks_of(backend_, tied.values, most_held));
  finding.indices = partial_rank_correlations(ranks, response.groups, bootstrap_);
  for (Index& index : finding.indices) {
    index.p_value =
        p_value_of_correlation(index.estimate.value, static_cast<double>(response.groups) - 1 -
                                                         static_cast<double>(varying_));
  }
  if (tied.loss > 1e-3) {
    finding.add_remark(
        "has many values that differ by no more than rounding or the solver's error, and these "
        "count as ties; lower rtol if so small a difference matters");
  }
}

/// Intervals narrow as the root of the count.
void Sensitivity::judge_ranking(Finding& finding) const {
  std::vector<Index> ranked;
  std::ranges::copy_if(finding.indices, std::back_inserter(ranked),
                       [&](const Index& index) { return index.kind == leading_kind(); });
  const auto size = [](const Index& index) { return std::abs(index.estimate.value); };
  std::ranges::sort(ranked, std::greater{}, size);
  double worst = 1;
  for (std::size_t i = 0;
       i + 1 < ranked.size() && size(ranked[i]) > negligible_share * size(ranked[0]); ++i) {
    const Estimate& a = ranked[i].estimate;
    const Estimate& b = ranked[i + 1].estimate;
    const double gap =
        std::max(size(ranked[i]) - size(ranked[i + 1]), negligible_share * size(ranked[0]));
    if (const double excess = (a.high - a.low + b.high - b.low) / 2 / gap; excess > worst) {
      worst = excess;
      finding.overlap =
          fmt::format("has intervals of {} too wide to rank {} against {}", leading_kind(),
                      parameter_of(ranked[i]), parameter_of(ranked[i + 1]));
      finding.count_to_rank = std::bit_ceil(static_cast<std::uint64_t>(
          std::min(1.2 * excess * excess * static_cast<double>(finding.groups), 1e15)));
    }
  }
}

/// These are the rows' own values, so one that is missing spoils no other.
Finding Sensitivity::at_ends(Quantity quantity, const LazyColumn& all) {
  std::vector<double> values(all.count);
  all.read({0, all.count}, values.data());
  Finding finding;
  if (all.count < design_.samples) {
    finding.obstacle = Obstacle::too_few;
    finding.remark = "is not kept for every sample; remove `keep`";
    return finding;
  }
  finding.at_medians = values[0];
  for (std::size_t i = 1; i < values.size(); ++i) {
    finding.indices.push_back({i % 2 == 1 ? "at_low" : "at_high",
                               (i - 1) / 2,
                               {},
                               {values[i], std::nan(""), std::nan("")}});
  }
  if (!std::ranges::all_of(values, [](double y) { return std::isfinite(y); })) {
    finding.remark = missing_text(quantity);
  }
  return finding;
}

Response Sensitivity::response_of(Quantity quantity, const LazyColumn& all) const {
  if (description_.has_rows) {
    Response response{in_whole_groups(all, design_.group)};
    response.values.for_each_piece(
        [&](std::uint64_t, std::span<double> piece) {
          backend_.add_moments(piece, response.moments);
        },
        design_.group);
    response.groups = static_cast<std::uint64_t>(response.moments.count) / design_.group;
    return response;
  }
  if (description_.columns[quantity.column].role == Role::trajectory) {
    description_.need_rows("this");
  }
  const std::size_t terms = centred_terms(description_.saltelli);
  const std::size_t size = terms * description_.saltelli.buckets;
  const std::vector<double> sums =
      results_.read_point(description_.columns_of(Role::sobol).at(0), quantity.point,
                          RowRange{quantity.column * size, size});
  Response response{all, all.moments(backend_), 0, Buckets(sums, terms)};
  for (std::size_t first = 0; first < size; first += terms) {
    response.groups += static_cast<std::uint64_t>(sums[first]);
  }
  return response;
}

/// The means of R replicates keep 1/R of the variance that is due to chance.
void Sensitivity::weigh_chance(const LazyColumn& rows, const Response& response,
                               Finding& finding) const {
  if (!description_.has_replicates()) {
    return;
  }
  const auto replicates = static_cast<double>(description_.replicates);
  if (replicates == 1) {
    finding.add_remark(
        "has one replicate, so chance cannot be told from the parameters' effects; raise the count "
        "in [replicates]");
    return;
  }
  const statistics::Moments all = rows.moments(backend_);
  double between = response.moments.deviation / std::sqrt(response.moments.count);
  if (response.sums) {
    const double count = response.sums->total(0);
    const double sum = response.sums->total(1);
    const double squares = response.sums->total(2);
    between = (all.most - all.least) *
              std::sqrt(std::max(squares / (2 * count) - std::pow(sum / (2 * count), 2), 0.0));
  }
  const double left = std::pow(between / (all.deviation / std::sqrt(all.count)), 2);
  finding.chance = std::clamp((1 - left) * replicates / (replicates - 1), 0.0, 1.0);
  if (const double in_means = *finding.chance / replicates / left; in_means > negligible_share) {
    finding.add_remark(
        fmt::format("has means that still owe {:.0f}% of their variance to chance, which blurs the "
                    "indices{}; raise the count in [replicates]",
                    100 * std::min(in_means, 1.0),
                    design_.scheme == Scheme::saltelli ? " and raises every ST" : ""));
  }
}

Finding Sensitivity::of(Quantity quantity) {
  const LazyColumn all = means_of_runs(reader_.of(quantity), description_.replicates);
  if (design_.scheme == Scheme::oneway) {
    return at_ends(quantity, all);
  }
  const Response response = response_of(quantity, all);
  Finding finding;
  finding.groups = response.groups;
  const auto blocked = [&](Obstacle obstacle, const std::string& why) {
    finding.obstacle = obstacle;
    finding.add_remark(why);
    return finding;
  };
  if (const std::uint64_t dropped = all.count / design_.group - response.groups; dropped > 0) {
    finding.remark = missing_text(quantity);
    if (!options_.drop_failed) {
      return blocked(Obstacle::missing, "gets no indices unless " + option("drop_failed") +
                                            " leaves those rows out, with their groups");
    }
    finding.remark += fmt::format(
        "; {} left out, which biases the indices if rows fail in one part of the ranges",
        counted(dropped, design_.group > 1 ? "group" : "row"));
  }
  if (const std::uint64_t least = design_.group > 1 ? 2 : parameters_.size() + 3;
      response.groups < least) {
    return blocked(
        Obstacle::too_few,
        fmt::format(
            "has too few samples for indices: raise `count` or `keep` to give at least {} rows",
            least * design_.group));
  }
  const Noise& noise = noises_.at(quantity.column - parameters_.size());
  if (const std::string why = noise_text(noise, response); !why.empty()) {
    return blocked(Obstacle::noise, why);
  }
  if (is_constant(response.moments, sweep_.problem.solver, mixed_, noise.offset)) {
    return blocked(Obstacle::constant, fmt::format("is constant at {:.10g}, so it has no indices",
                                                   response.moments.mean));
  }
  weigh_chance(reader_.of(quantity), response, finding);
  if (design_.scheme == Scheme::saltelli) {
    finding.indices = sobol_indices(design_, response, bootstrap_);
    finding.add_remark(tail_text(finding, response));
  } else if (design_.scheme == Scheme::morris) {
    finding.indices = morris_effects(design_, response, bootstrap_);
  } else {
    correlate(response, noise, finding);
  }
  Names undefined;
  std::erase_if(finding.indices, [&](const Index& index) {
    if (!std::isfinite(index.estimate.value) &&
        std::ranges::count(undefined, parameter_of(index)) == 0) {
      undefined.push_back(parameter_of(index));
    }
    return !std::isfinite(index.estimate.value);
  });
  const double range = response.moments.most - response.moments.least;
  if (!undefined.empty()) {
    blocked(Obstacle::none,
            "has no index for " + joined(undefined) +
                (design_.scheme == Scheme::morris
                     ? ": too few steps of the design change its value"
                     : ": a parameter is constant, or the others leave nothing to explain"));
  } else if (!sweep_.problem.model->states().empty() &&
             range < 10 * sweep_.problem.solver.rtol * std::abs(response.moments.mean)) {
    blocked(Obstacle::none,
            "varies by little more than rtol, so its indices may be those of the solver's error; "
            "lower rtol to see");
  }
  judge_ranking(finding);
  return finding;
}

}  // namespace episweep
