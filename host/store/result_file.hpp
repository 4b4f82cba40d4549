// A result file's values. They are read and written at fixed offsets, past the HDF5 library, so
// that threads need no lock and no kill can damage the file's structure.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "host/store/checkpoint.hpp"
#include "host/store/schema.hpp"
#include "host/support/context.hpp"
#include "host/support/errors.hpp"
#include "host/support/file.hpp"

namespace episweep {

/// The file is ours, or may be, but cannot be trusted.
struct DamagedFile : EnvironmentError {
  using EnvironmentError::EnvironmentError;
};

/// Some rows' bytes, a span for each column.
using Pieces = std::vector<std::span<const std::byte>>;

/// What solved a block.
struct BlockSolver {
  std::uint8_t backend = 0;
  std::uint8_t order = 0;
  std::uint8_t wide_order = 0;  // in mixed precision, which format 1 cannot record

  auto operator<=>(const BlockSolver&) const = default;
};

struct BlockRecord {
  std::uint64_t block = 0;
  std::uint64_t checksum = 0;  // 0 until the block is committed
  BlockSolver solver;
};

/// A block as read back.
struct StoredBlock {
  enum class State : std::uint8_t { missing, damaged, sound };

  State state = State::missing;
  BlockRecord record;
  Pieces pieces;
  std::vector<std::byte> memory;
};

enum class Access : std::uint8_t { read, write };

/// Any number of threads may read at once.
class ResultFile {
 public:
  /// Gives the coordinate at a position; the axis after the last is the time.
  using Coordinates = std::function<double(std::size_t axis, std::uint64_t position)>;

  /// Makes the whole file, with its disk space reserved and no block committed.
  static void create(const std::filesystem::path& path, const Description& description,
                     const Coordinates& coordinates, const Context& context);

  ResultFile(const std::filesystem::path& path, Access access);

  /// Reads a file whose own structure is damaged as if it had that of `twin`.
  ResultFile(const std::filesystem::path& path, const ResultFile& twin);

  [[nodiscard]] const Description& description() const { return schema_.description; }
  [[nodiscard]] std::filesystem::path path() const { return file_.path(); }

  /// Whether another tool has compressed it, so that it can only be read.
  [[nodiscard]] bool is_compressed() const { return schema_.unpacked != nullptr; }

  void write(RowRange rows, const Pieces& pieces) const;

  /// Fills in the record's checksum, which also covers the sweep and the block's number.
  [[nodiscard]] BlockRecord sealed(BlockRecord record, const Pieces& pieces) const;

  /// Syncs the values, and only then records their checksums.
  void commit(std::vector<BlockRecord> records) const;
  void sync() const { file_.sync(); }

  void load(std::uint64_t block, StoredBlock& stored) const;

  /// Of a result without rows.
  [[nodiscard]] Checkpoint checkpoint() const {
    return {file_, schema_.offsets.checkpoint, origin_key_};
  }

  /// Some of what such a result has of a point in a column: by default all.
  [[nodiscard]] std::vector<double> read_point(std::size_t column, std::uint64_t point,
                                               std::optional<RowRange> part = {}) const;

  /// A sampled parameter in some of a point's rows, with each replicate.
  void read_draws(std::size_t column, RowRange rows, double* numbers) const;

  /// `values` counts through the whole sweep, as Description::values_of does. It fails if there are
  /// no rows.

  void read_into(std::size_t column, RowRange values, double* numbers) const;
  [[nodiscard]] std::vector<double> read(std::size_t column, RowRange values) const {
    std::vector<double> numbers(values.count);
    read_into(column, values, numbers.data());
    return numbers;
  }

  /// Of an axis of the grid. The axis after the last is the time.
  [[nodiscard]] std::vector<double> coordinates(std::size_t axis, RowRange positions) const;
  [[nodiscard]] std::vector<double> times() const {
    return coordinates(description().axes.size(), {0, description().times});
  }

  /// Whether it records the checksum of the other's texts and coordinates, and so is of that sweep.
  [[nodiscard]] bool has_header_of(const ResultFile& other) const;

  [[nodiscard]] bool has_mixed_precision() const;  // in any row
  [[nodiscard]] AuditRecord audit() const;
  /// None until the audit is set, and none in a format before 3.
  [[nodiscard]] Diagnostics diagnostics() const;
  /// One checksum covers the two.
  void set_audit(const AuditRecord& record, const Diagnostics& diagnostics) const;

 private:
  ResultFile(File file, Schema schema);
  [[nodiscard]] const File& values_file() const {
    return schema_.unpacked ? *schema_.unpacked : file_;
  }
  [[nodiscard]] std::uint64_t offset_of(std::size_t column, std::uint64_t value) const;
  void read_interleaved(std::size_t column, RowRange values, std::span<std::byte> bytes) const;
  [[nodiscard]] std::uint64_t header_checksum() const;
  [[nodiscard]] std::string diagnostics_text() const;

  File file_;
  Schema schema_;
  std::uint64_t origin_key_;
};

}  // namespace episweep
