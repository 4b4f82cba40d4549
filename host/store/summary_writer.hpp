// Fills a result without rows. A point is written once its last sample is in, and until then its
// accumulators are kept in checkpoints.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <vector>

#include "host/store/block_scan.hpp"

namespace episweep {

/// Any number of threads may add at once. The file and the scan must outlive it.
class SummaryWriter {
 public:
  /// It goes on from what a scan of the file has found, and keeps that up to date.
  SummaryWriter(const ResultFile& file, BlockScan& found)
      : file_(file), plan_(file.description().summary_plan()), found_(found) {}

  [[nodiscard]] const SummaryPlan& plan() const { return plan_; }

  void add(std::uint64_t point, const kernel::Segment& segment, BlockSolver solver);
  void add(std::uint64_t point, const PointSums& sums, const std::set<BlockSolver>& solvers);

  /// Makes the finished points last.
  void commit();

  /// Makes all that has been added last. The threads that add wait while it is copied.
  void save_checkpoint();

 private:
  template <class Part>
  void add_part(std::uint64_t point, const Part& part, const std::set<BlockSolver>& solvers);
  void finish(std::uint64_t point, const OpenPoint& open);

  const ResultFile& file_;
  SummaryPlan plan_;
  BlockScan& found_;

  std::mutex turnstile_;  // holds new additions back, which would otherwise starve a checkpoint
  std::shared_mutex adding_;
  std::atomic<bool> is_spoilt_ = false;  // an addition has failed half way
  std::mutex mutex_;                     // for the scan and the records
  std::vector<BlockRecord> written_;
};

}  // namespace episweep
