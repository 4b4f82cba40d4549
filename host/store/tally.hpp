// Counts of how a result's rows ended.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "host/store/result_file.hpp"

namespace episweep {

struct Tally {
  std::uint64_t rows = 0;
  std::array<std::uint64_t, 256> by_status{};
  std::array<std::uint64_t, 4> by_method{};  // under `auto`
  std::vector<std::uint64_t> not_numbers;    // for each column; failed rows are among them

  void add(const Description& description, const Pieces& pieces);
  void add(const Description& description, const PointSums& sums);
  void add(const Tally& other);
  [[nodiscard]] std::uint64_t failed() const;
};

Tally tally_of(const ResultFile& results);

/// Lines that count the failed rows by cause, and the outputs that are no numbers.
std::string tally_text(const Description& description, const Tally& tally);
std::string audit_text(const AuditRecord& audit);

/// Gives those lines as a diagnostic if any row failed, and else as a note.
void tell_of_rows(const Description& description, const Tally& tally, const Context& context);

}  // namespace episweep
