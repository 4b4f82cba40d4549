// The indices that a result's design supports, for one quantity at a time, or why it has none.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "host/analysis/bootstrap.hpp"
#include "host/analysis/indices.hpp"
#include "host/analysis/lazy_column.hpp"
#include "host/analysis/noise.hpp"
#include "host/analysis/statistics_backend.hpp"
#include "host/design/draws.hpp"
#include "host/store/description.hpp"
#include "host/store/result_file.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

struct SensitivityOptions {
  double confidence = 0.95;
  std::size_t resamples = 1000;
  bool drop_failed = false;  // whole groups: a Saltelli base sample's rows, or a Morris path's
};

struct Finding {
  enum class Obstacle : std::uint8_t { none, constant, missing, too_few, noise };

  Obstacle obstacle = Obstacle::none;
  std::vector<Index> indices;
  std::uint64_t groups = 0;  // that the indices rest on
  double at_medians = 0;     // of a one-way design
  std::optional<double>
      chance;  // the share of the rows' variance that is among a sample's replicates
  /// Each completes a sentence that starts with the quantity's name.
  std::string remark;
  std::string overlap;
  std::uint64_t count_to_rank = 0;  // about the `count` that would end the overlap

  void add_remark(const std::string& text);
};

/// The results must outlive it.
class Sensitivity {
 public:
  /// Fails if the sweep has no samples, or if its design needs rows that the result lacks.
  Sensitivity(const ResultFile& results, const StatisticsBackend& backend,
              SensitivityOptions options);
  Sensitivity(const Sensitivity&) = delete;
  Sensitivity& operator=(const Sensitivity&) = delete;
  ~Sensitivity() = default;

  Finding of(Quantity quantity);

  /// "beta", or "beta:gamma" for a pair.
  [[nodiscard]] std::string parameter_of(const Index& index) const;
  /// The index by which parameters are ranked: ST, mu_star or prcc. It is at_high for a one-way
  /// design.
  [[nodiscard]] std::string_view leading_kind() const;
  /// What a reader must know of the indices, in a sentence.
  [[nodiscard]] std::string explanation() const;
  /// Where the design does not suit them.
  [[nodiscard]] Names warnings() const;

 private:
  [[nodiscard]] std::string missing_text(Quantity quantity);
  [[nodiscard]] std::string noise_text(const Noise& noise, const Response& response) const;
  [[nodiscard]] std::string tail_text(const Finding& finding, const Response& response) const;
  void weigh_chance(const LazyColumn& rows, const Response& response, Finding& finding) const;
  Response response_of(Quantity quantity, const LazyColumn& all) const;
  Finding at_ends(Quantity quantity, const LazyColumn& all);
  void correlate(const Response& response, const Noise& noise, Finding& finding);
  void judge_ranking(Finding& finding) const;

  const ResultFile& results_;
  const Description& description_;
  StatisticsBackend backend_;
  SensitivityOptions options_;
  Sweep sweep_;
  bool mixed_;
  Draws draws_;
  kernel::Design design_;
  ColumnReader reader_;
  Bootstrap bootstrap_;
  std::vector<std::size_t> parameters_;  // their columns
  std::vector<Noise> noises_;            // of the columns after those
  std::vector<LazyColumn> ranks_;        // theirs, while no row is left out
  std::size_t varying_ = 0;              // those of them that are not constant
};

}  // namespace episweep
