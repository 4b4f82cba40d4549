// A solved sweep's values in memory, as studies read them.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <vector>

#include "host/codegen/lowered_sweep.hpp"
#include "host/engine/solutions.hpp"
#include "host/store/results.hpp"

namespace episweep {

class MemoryResults : public Results {
 public:
  /// `solutions` holds every row of the sweep's design.
  MemoryResults(std::shared_ptr<const LoweredSweep> lowered, Solutions solutions, bool mixed);

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] std::filesystem::path path() const override { return {}; }
  void read_into(std::size_t column, RowRange values, double* numbers) const override;
  [[nodiscard]] std::vector<double> coordinates(std::size_t axis,
                                                RowRange positions) const override;
  [[nodiscard]] AuditRecord audit() const override { return audit_; }

  [[nodiscard]] bool has_mixed_precision() const override { return mixed_; }
  void set_audit(const AuditRecord& record) { audit_ = record; }

 private:
  std::shared_ptr<const LoweredSweep> lowered_;
  Draws draws_;
  Description description_;
  Solutions solutions_;
  bool mixed_;
  AuditRecord audit_;
};

}  // namespace episweep
