// The HDF5 structure of a result file: writing it up front, and reading it back.
// docs/result-file.md is its specification.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string_view>
#include <vector>

#include "host/store/description.hpp"
#include "host/support/file.hpp"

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
  backend = 8,
  path = 9
};

struct AuditRecord {
  std::uint64_t rows = 0;
  double difference = 0;
  Advice advice = Advice::not_audited;
};

/// Where each dataset's values start. After the structure is made, only these bytes ever change.
struct Offsets {
  std::vector<std::uint64_t> columns;
  std::vector<std::uint64_t> coordinates;  // the axes, then the times; 0 where there are none
  std::uint64_t checksums = 0;
  std::uint64_t backends = 0;
  std::uint64_t orders = 0;
  std::uint64_t wide_orders = 0;  // 0 in format 1
  std::uint64_t header_checksum = 0;
  std::uint64_t audit_rows = 0;
  std::uint64_t audit_difference = 0;
  std::uint64_t audit_advice = 0;
  std::uint64_t audit_checksum = 0;
  std::uint64_t diagnostics = 0;  // 0 before format 3
  std::uint64_t checkpoint = 0;   // 0 in a result with rows
};

struct Schema {
  Description description;
  Offsets offsets;
  std::shared_ptr<const File> unpacked;  // what the offsets are in, if the file is compressed
};

constexpr const char* records_group = "episweep";

std::string_view role_name(Role role);
std::uint64_t values_in_dataset(const Description& description, const Column& column);

/// Stored for each block, with 0 for none.
const Names& backend_names();

void write_schema(const std::filesystem::path& path, const Description& description);

/// Throws an InputError for a file that is no result of ours, and an hdf5::Error for a damaged one.
Schema read_schema(const std::filesystem::path& path);

/// Whether the file starts as HDF5 files do.
bool is_hdf5_file(const std::filesystem::path& path);

}  // namespace episweep
