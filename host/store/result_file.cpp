#include "host/store/result_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "host/store/additions.hpp"
#include "host/store/disk.hpp"
#include "host/store/guard.hpp"
#include "host/store/hdf5.hpp"
#include "host/store/interleaving.hpp"
#include "host/support/hash.hpp"
#include "host/support/numbers.hpp"
#include "host/support/threads.hpp"
#include "kernels/launch.hpp"

namespace episweep {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t coordinates_at_once = 32768;

/// Bytes past the file's end read as zero.
template <class Value>
Value value_at(const File& file, std::uint64_t offset) {
  Value value{};
  (void)file.read_some(offset, std::as_writable_bytes(std::span(&value, 1)));
  return value;
}

template <class Value>
void put_value(const File& file, std::uint64_t offset, const Value& value) {
  file.write(offset, std::as_bytes(std::span(&value, 1)));
}

std::uint64_t text_checksum(std::string_view text, std::uint64_t seed = 0) {
  return checksum(std::as_bytes(std::span(text)), seed);
}

Schema schema_of(const fs::path& path) {
  if (!is_hdf5_file(path)) {
    throw InputError("'" + path.string() +
                     "' is not a result file (HDF5); `episweep run` makes one");
  }
  // A program that adds to the file changes its structure, and may leave the guard behind.
  if (!guard_holds(File(path, O_RDONLY)) && additions_to(path).empty()) {
    throw DamagedFile("'" + path.string() +
                      "' is damaged: its structure does not match its checksum");
  }
  try {
    return read_schema(path);
  } catch (const hdf5::Error& error) {
    throw DamagedFile(
        fmt::format("'{}' is damaged or truncated ({})", path.string(), error.what()));
  }
}

std::vector<RowRange> changing_bytes(const Schema& schema) {
  const Description& description = schema.description;
  const Offsets& at = schema.offsets;
  const std::uint64_t blocks = description.blocks().count;
  std::vector<RowRange> ranges{{at.checksums, 8 * blocks}, {at.backends, blocks},
                               {at.orders, blocks},        {at.header_checksum, 8},
                               {at.audit_rows, 8},         {at.audit_difference, 8},
                               {at.audit_advice, 1},       {at.audit_checksum, 8}};
  if (at.wide_orders != 0) {
    ranges.push_back({at.wide_orders, blocks});
  }
  ranges.push_back({at.checkpoint, at.checkpoint == 0 ? 0 : 8 * checkpoint_words});
  ranges.push_back({at.diagnostics, at.diagnostics == 0 ? 0 : diagnostics_bytes});
  for (std::size_t i = 0; i < description.columns.size(); ++i) {
    const Column& column = description.columns[i];
    if (column.place == 0) {
      ranges.push_back({at.columns[i], description.values_of(column, description.own_rows()).count *
                                           column.width * description.extent(column)});
    }
  }
  for (std::size_t axis = 0; axis < at.coordinates.size(); ++axis) {
    const std::uint64_t size =
        axis < description.axes.size() ? description.axes[axis].size : description.times;
    ranges.push_back({at.coordinates[axis], at.coordinates[axis] == 0 ? 0 : 8 * size});
  }
  return ranges;
}

std::uint64_t audit_checksum(const AuditRecord& record, const std::string& diagnostics) {
  return text_checksum(fmt::format("{} {:x} {}{}", record.rows,
                                   std::bit_cast<std::uint64_t>(record.difference),
                                   static_cast<int>(record.advice), diagnostics)) |
         1U;
}

/// Calls visit(axis, positions) over all the numeric coordinates, a piece at a time.
template <class Visit>
void for_each_coordinate_piece(const Schema& schema, Visit visit) {
  const Description& description = schema.description;
  for (std::size_t axis = 0; axis <= description.axes.size(); ++axis) {
    const std::uint64_t size =
        axis < description.axes.size() ? description.axes[axis].size : description.times;
    for (std::uint64_t first = 0; first < size && schema.offsets.coordinates[axis] != 0;
         first += coordinates_at_once) {
      visit(axis, RowRange{first, std::min(coordinates_at_once, size - first)});
    }
  }
}

}  // namespace

ResultFile::ResultFile(File file, Schema schema)
    : file_(std::move(file)),
      schema_(std::move(schema)),
      origin_key_(text_checksum(schema_.description.origin.fingerprint())) {}

ResultFile::ResultFile(const fs::path& path, const ResultFile& twin)
    : ResultFile(File(path, O_RDONLY), twin.schema_) {}

ResultFile::ResultFile(const fs::path& path, Access access)
    : ResultFile{File(path, access == Access::write ? O_RDWR : O_RDONLY), schema_of(path)} {
  if (!has_header_of(*this)) {
    throw DamagedFile("'" + path.string() +
                      "' is damaged: its texts or coordinates do not match their checksum");
  }
  (void)audit();
}

void ResultFile::create(const fs::path& path, const Description& description,
                        const Coordinates& coordinates, const Context& context) {
  check_room(path, description.bytes());
  try {
    write_schema(path, description);
    const ResultFile made(File(path, O_RDWR), read_schema(path));
    append_guard(made.file_, changing_bytes(made.schema_));
    reserve_space(made.file_, context);
    std::vector<std::pair<std::size_t, RowRange>> pieces;
    for_each_coordinate_piece(made.schema_, [&](std::size_t axis, RowRange positions) {
      pieces.emplace_back(axis, positions);
    });
    const int threads = pieces.size() > description.axes.size() + 1 ? context.threads : 1;
    for_each_in_parallel(pieces.size(), threads, [&](std::size_t piece) {
      const auto [axis, positions] = pieces[piece];
      std::vector<double> values(positions.count);
      for (std::uint64_t i = 0; i < positions.count; ++i) {
        values[i] = coordinates(axis, positions.first + i);
      }
      made.file_.write(made.schema_.offsets.coordinates[axis] + positions.first * sizeof(double),
                       std::as_bytes(std::span(values)));
    });
    put_value(made.file_, made.schema_.offsets.header_checksum, made.header_checksum());
    description.has_rows ? made.sync() : made.checkpoint().write({});
  } catch (...) {
    std::error_code ignored;
    fs::remove(path, ignored);
    throw;
  }
}

bool ResultFile::has_header_of(const ResultFile& other) const {
  return value_at<std::uint64_t>(values_file(), schema_.offsets.header_checksum) ==
         other.header_checksum();
}

std::uint64_t ResultFile::header_checksum() const {
  const Description& about = schema_.description;
  std::string text = joined({about.method, about.precision, about.design, about.program_version});
  for (const ResultAxis& axis : about.axes) {
    text += fmt::format("\n{} {} {}", axis.name, axis.size, joined(axis.labels));
  }
  for (const Column& column : about.columns) {
    text += fmt::format("\n{} {}", column.name, static_cast<int>(column.role));
  }
  for (const ResultAxis& group : about.groups) {
    text += fmt::format("\n{} {}", group.name, joined(group.labels));
  }
  text += about.calendar.start ? about.calendar.start->text() : "";
  std::uint64_t sum = text_checksum(text, origin_key_);
  for_each_coordinate_piece(schema_, [&](std::size_t axis, RowRange positions) {
    const std::vector<double> values = coordinates(axis, positions);
    sum = checksum(std::as_bytes(std::span(values)), sum);
  });
  return sum;
}

std::uint64_t ResultFile::offset_of(std::size_t column, std::uint64_t value) const {
  const Column& about = description().columns[column];
  const std::uint64_t first = description().values_of(about, description().own_rows()).first;
  return schema_.offsets.columns[column] +
         Interleaving(description(), about).index_of(about.place, value - first) * about.width;
}

void ResultFile::write(RowRange rows, const Pieces& pieces) const {
  std::vector<std::byte> mixed;
  for (std::size_t column = 0; column < pieces.size();) {
    const Column& about = description().columns[column];
    const Interleaving turns(description(), about);
    mixed.resize(turns.extent > 1 ? turns.extent * pieces[column].size() : 0);
    for (std::uint64_t place = 0; place < turns.extent && !mixed.empty(); ++place) {
      turns.put(place, pieces[column + place], mixed);
    }
    file_.write(offset_of(column, description().values_of(about, rows).first),
                mixed.empty() ? pieces[column] : std::span<const std::byte>(mixed));
    column += turns.extent;
  }
}

BlockRecord ResultFile::sealed(BlockRecord record, const Pieces& pieces) const {
  const std::array<std::uint64_t, 3> facts{
      record.block, record.solver.backend,
      record.solver.order + (std::uint64_t{record.solver.wide_order} << 8U)};
  std::uint64_t sum = checksum(std::as_bytes(std::span(facts)), origin_key_);
  for (const auto& piece : pieces) {
    sum = checksum(piece, sum);
  }
  record.checksum = std::max<std::uint64_t>(sum, 1);
  return record;
}

void ResultFile::commit(std::vector<BlockRecord> records) const {
  if (records.empty()) {
    return;
  }
  file_.sync();
  std::ranges::sort(records, {}, &BlockRecord::block);
  for (std::size_t next = 0; next < records.size();) {
    const std::uint64_t first = records[next].block;
    std::vector<std::uint64_t> checksums;
    std::vector<std::uint8_t> backends;
    std::vector<std::uint8_t> orders;
    std::vector<std::uint8_t> wide_orders;
    for (; next < records.size() && records[next].block == first + checksums.size(); ++next) {
      checksums.push_back(records[next].checksum);
      backends.push_back(records[next].solver.backend);
      orders.push_back(records[next].solver.order);
      wide_orders.push_back(records[next].solver.wide_order);
    }
    const std::uint64_t place = first - description().blocks().first;
    file_.write(schema_.offsets.backends + place, std::as_bytes(std::span(backends)));
    file_.write(schema_.offsets.orders + place, std::as_bytes(std::span(orders)));
    if (schema_.offsets.wide_orders != 0) {
      file_.write(schema_.offsets.wide_orders + place, std::as_bytes(std::span(wide_orders)));
    }
    file_.write(schema_.offsets.checksums + place * 8, std::as_bytes(std::span(checksums)));
  }
}

void ResultFile::load(std::uint64_t block, StoredBlock& stored) const {
  const std::uint64_t place = block - description().blocks().first;
  stored.record.checksum =
      value_at<std::uint64_t>(values_file(), schema_.offsets.checksums + place * 8);
  stored.pieces.clear();
  stored.state = StoredBlock::State::missing;
  if (stored.record.checksum == 0) {
    return;
  }
  stored.record.block = block;
  const auto recorded = [&](std::uint64_t offset) {
    return offset == 0 ? std::uint8_t{0} : value_at<std::uint8_t>(values_file(), offset + place);
  };
  stored.record.solver = {recorded(schema_.offsets.backends), recorded(schema_.offsets.orders),
                          recorded(schema_.offsets.wide_orders)};

  const RowRange rows = description().rows_of({block, 1});
  std::size_t bytes = 0;
  for (const Column& column : description().columns) {
    bytes += description().values_of(column, rows).count * column.width;
  }
  stored.memory.resize(bytes);
  std::span<std::byte> rest(stored.memory);
  bool whole = true;
  std::vector<std::byte> mixed;
  for (const Column& column : description().columns) {
    const RowRange values = description().values_of(column, rows);
    const auto piece = rest.first(values.count * column.width);
    const Interleaving turns(description(), column);
    if (column.place == 0) {
      mixed.resize(turns.extent > 1 ? turns.extent * piece.size() : 0);
      const std::span<std::byte> all = mixed.empty() ? piece : std::span(mixed);
      const auto lost =
          all.subspan(values_file().read_some(offset_of(stored.pieces.size(), values.first), all));
      // These two end the file, so any truncation takes them. The checksum judges the guess.
      if (column.role == Role::status || column.role == Role::method) {
        static_assert(int{kernel::ok} == int{kernel::by_msdtm});
        std::ranges::fill(lost, std::byte{kernel::ok});
      } else {
        whole = whole && lost.empty();
      }
    }
    if (!mixed.empty()) {
      turns.take(column.place, mixed, piece);
    }
    stored.pieces.emplace_back(piece);
    rest = rest.subspan(piece.size());
  }
  const bool sound =
      whole && sealed(stored.record, stored.pieces).checksum == stored.record.checksum;
  stored.state = sound ? StoredBlock::State::sound : StoredBlock::State::damaged;
}

/// Short turns are read along with those of the other columns, as a call for each would cost more.
void ResultFile::read_interleaved(std::size_t column, RowRange values,
                                  std::span<std::byte> bytes) const {
  const Interleaving turns(description(), description().columns[column]);
  const std::size_t row_bytes = turns.extent * turns.turn();
  const std::uint64_t rows_at_once = row_bytes > 4096 ? 1 : (std::size_t{1} << 18U) / row_bytes;
  std::vector<std::byte> stretch;
  auto next = bytes.begin();
  for (std::uint64_t value = values.first; value < values.end();) {
    const std::uint64_t end =
        std::min(values.end(), (value / turns.run + rows_at_once) * turns.run);
    const std::uint64_t start = turns.index_of(0, value);
    stretch.resize((turns.index_of(0, end - 1) + 1 - start) * turns.width);
    values_file().read(offset_of(column, value), stretch);
    while (value < end) {
      const std::uint64_t count = std::min(end - value, turns.run - value % turns.run);
      next = std::copy_n(&stretch[(turns.index_of(0, value) - start) * turns.width],
                         count * turns.width, next);
      value += count;
    }
  }
}

std::vector<double> ResultFile::read_point(std::size_t column, std::uint64_t point,
                                           std::optional<RowRange> part) const {
  const std::uint64_t all = description().columns[column].values;
  const RowRange wanted = part.value_or(RowRange{0, all});
  std::vector<double> values(wanted.count);
  values_file().read(offset_of(column, point * all + wanted.first),
                     std::as_writable_bytes(std::span(values)));
  return values;
}

void ResultFile::read_into(std::size_t column, RowRange values, double* numbers) const {
  description().need_rows("this");
  const std::size_t width = description().columns[column].width;
  const auto bytes = std::as_writable_bytes(std::span(numbers, values.count));
  if (description().columns[column].array.empty()) {
    values_file().read(offset_of(column, values.first), bytes.first(values.count * width));
  } else {
    read_interleaved(column, values, bytes);
  }
  // Narrow values are widened in place, from the back.
  for (std::size_t i = values.count; width < sizeof(double) && i-- > 0;) {
    numbers[i] = number_at(bytes.data(), width, i);
  }
}

void ResultFile::read_draws(std::size_t column, RowRange rows, double* numbers) const {
  const std::uint64_t each = description().replicates;
  const std::uint64_t first = rows.first / each;
  read_into(column, {first, rows.count == 0 ? 0 : (rows.end() - 1) / each + 1 - first}, numbers);
  for (std::uint64_t i = each > 1 ? rows.count : 0; i-- > 0;) {
    numbers[i] = numbers[(rows.first + i) / each - first];
  }
}

std::vector<double> ResultFile::coordinates(std::size_t axis, RowRange positions) const {
  std::vector<double> values(positions.count);
  values_file().read(schema_.offsets.coordinates[axis] + positions.first * sizeof(double),
                     std::as_writable_bytes(std::span(values)));
  return values;
}

AuditRecord ResultFile::audit() const {
  const Offsets& at = schema_.offsets;
  const auto recorded = value_at<std::uint64_t>(values_file(), at.audit_checksum);
  if (recorded == 0) {
    return {};
  }
  const AuditRecord record{value_at<std::uint64_t>(values_file(), at.audit_rows),
                           value_at<double>(values_file(), at.audit_difference),
                           value_at<Advice>(values_file(), at.audit_advice)};
  if (recorded != audit_checksum(record, diagnostics_text())) {
    throw DamagedFile("'" + path().string() +
                      "' is damaged: its audit does not match its checksum");
  }
  return record;
}

bool ResultFile::has_mixed_precision() const {
  const std::uint64_t offset = schema_.offsets.wide_orders;
  std::vector<std::byte> orders(offset == 0 ? 0 : description().blocks().count);
  values_file().read(offset, orders);
  return std::ranges::count(orders, std::byte{0}) < std::ssize(orders);
}

std::string ResultFile::diagnostics_text() const {
  std::string text(schema_.offsets.diagnostics == 0 ? 0 : diagnostics_bytes, '\0');
  (void)values_file().read_some(schema_.offsets.diagnostics,
                                std::as_writable_bytes(std::span(text)));
  return text;
}

Diagnostics ResultFile::diagnostics() const {
  return audit().advice == Advice::not_audited ? Diagnostics{} : diagnostics_in(diagnostics_text());
}

void ResultFile::set_audit(const AuditRecord& record, const Diagnostics& diagnostics) const {
  const Offsets& at = schema_.offsets;
  std::string text = diagnostics_as_text(diagnostics, diagnostics_bytes);
  text.resize(at.diagnostics == 0 ? 0 : diagnostics_bytes);
  put_value(file_, at.audit_checksum, std::uint64_t{0});
  put_value(file_, at.audit_rows, record.rows);
  put_value(file_, at.audit_difference, record.difference);
  put_value(file_, at.audit_advice, record.advice);
  file_.write(at.diagnostics, std::as_bytes(std::span(text)));
  sync();
  put_value(file_, at.audit_checksum, audit_checksum(record, text));
}

}  // namespace episweep
