// What studies read: the values of a solved sweep, whether they are in a file or in memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <vector>

#include "host/store/description.hpp"

namespace episweep {

/// What an audit tells the user to change. These codes are stored: add to them, never renumber.
enum class Advice : std::uint8_t {
  not_audited = 0,
  none = 1,
  step = 2,
  precision = 3,
  atol = 4,
  max_step = 5,
  rtol = 6,
  unconfirmed = 7,
  backend = 8
};

struct AuditRecord {
  std::uint64_t rows = 0;
  double difference = 0;
  Advice advice = Advice::not_audited;
};

/// Any number of threads may read at once.
class Results {
 public:
  virtual ~Results() = default;

  [[nodiscard]] virtual const Description& description() const = 0;

  /// The file that holds them; empty if none does.
  [[nodiscard]] virtual std::filesystem::path path() const = 0;

  /// `values` counts through the whole sweep, as Description::values_of does.
  virtual void read_into(std::size_t column, RowRange values, double* numbers) const = 0;

  /// Of an axis of the grid. The axis after the last is the time.
  [[nodiscard]] virtual std::vector<double> coordinates(std::size_t axis,
                                                        RowRange positions) const = 0;

  [[nodiscard]] virtual AuditRecord audit() const = 0;
  [[nodiscard]] virtual bool has_mixed_precision() const = 0;  // in any row

  [[nodiscard]] std::vector<double> read(std::size_t column, RowRange values) const {
    std::vector<double> numbers(values.count);
    read_into(column, values, numbers.data());
    return numbers;
  }

  [[nodiscard]] std::vector<double> times() const {
    return coordinates(description().axes.size(), {0, description().times});
  }
};

}  // namespace episweep
