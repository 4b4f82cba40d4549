// The reading half of schema.hpp.
#include <fmt/format.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include "host/store/array_schema.hpp"
#include "host/store/checkpoint.hpp"
#include "host/store/origin.hpp"
#include "host/store/point_records.hpp"
#include "host/store/schema.hpp"
#include "host/store/value_places.hpp"
#include "host/support/enumerations.hpp"

namespace episweep {
namespace {

using hdf5::Object;
using hdf5::Type;

Names words_of(const std::string& text) { return text.empty() ? Names{} : split(text, ' '); }

std::string description_of(const Object& dataset) {
  return dataset.has_attribute("long_name") ? dataset.text("long_name") : "";
}

void need(bool holds, std::string_view what) {
  if (!holds) {
    throw hdf5::Error(fmt::format("{} does not fit the rest of the file", what));
  }
}

void read_shape(const Object& root, const Object& group, ValuePlaces& places, Schema& schema) {
  Description& description = schema.description;
  description.block_rows = group.number("block_rows");
  description.replicates = description.format > 2 ? group.number("replicates") : 1;
  need(description.replicates == 1 || description.has_replicates(), "the number of replicates");
  description.samples = group.number("samples") * description.replicates;
  if (const std::uint64_t keep = group.number("kept_samples"); keep > 0) {
    description.keep = keep * description.rows_a_kept();
  }
  description.times = group.number("times");
  if (group.has_attribute("shard_count")) {
    description.shard = Shard{group.number("shard_index"), group.number("shard_count")};
    need(description.shard->index < description.shard->count, "the shard's number");
  }
  need(description.block_rows > 0 && description.samples > 0, "the size of a block");
  description.has_rows = !group.has("checkpoint");
  if (!description.has_rows) {
    const Names shape = words_of(group.text("saltelli"));
    need(shape.size() == 3 && group.open("checkpoint").size() == checkpoint_words,
         "the checkpoint");
    const auto part = [&](std::size_t i) {
      return static_cast<kernel::U32>(std::clamp(parse_number(shape[i]).value_or(0), 0.0, 1e4));
    };
    description.saltelli = {part(0), part(1), part(2),
                            static_cast<kernel::U32>(description.replicates)};
    schema.offsets.checkpoint = places.offset_of(group.open("checkpoint"));
  }
  for (const auto& word : words_of(group.text("axes"))) {
    const Names parts = split(word, '=');
    const double size = parse_number(parts.back()).value_or(0);
    need(size >= 1 && size <= 1e15, "the list of axes");
    ResultAxis axis{parts[0], "", static_cast<std::uint64_t>(size), {}};
    schema.offsets.coordinates.push_back(0);
    if (!description.shard) {
      const Object scale = root.open(axis.name);
      need(scale.size() == axis.size, axis.name);
      axis.description = description_of(scale);
      if (scale.type() == Type::text) {
        axis.labels = scale.read_texts();
      } else {
        schema.offsets.coordinates.back() = places.offset_of(scale);
      }
    }
    description.axes.push_back(std::move(axis));
  }
  const bool has_times = description.times > 0 && !description.shard;
  schema.offsets.coordinates.push_back(has_times ? places.offset_of(root.open("time")) : 0);
}

void read_columns(const Object& root, ValuePlaces& places, Schema& schema) {
  Description& description = schema.description;
  for (const auto& name : root.members()) {
    // What follows the status is a user's, even if it has copied a column's attributes.
    if (!description.columns.empty() && description.columns.back().role == Role::status) {
      break;
    }
    const Object dataset = root.open(name);
    if (!dataset.has_attribute("role")) {
      continue;
    }
    const auto role = value_named(dataset.text("role"), role_name);
    need(role.has_value(), name);
    std::size_t width = dataset.type() == Type::float32 ? 4 : 8;
    width = dataset.type() == Type::uint8 ? 1 : width;
    add_columns(description,
                {.name = name,
                 .description = description_of(dataset),
                 .role = *role,
                 .width = width,
                 .values = description.has_rows ? 0 : dataset.number("values_a_point")},
                dataset, root);
    need(dataset.size() == values_in_dataset(description, description.columns.back()), name);
    schema.offsets.columns.resize(description.columns.size(), places.offset_of(dataset));
  }
  need(!description.columns.empty() && description.columns.back().role == Role::status, "status");
  need(description.has_rows || has_whole_summaries(description), "the list of statistics");
}

Schema schema_in(const std::filesystem::path& path, ValuePlaces places) {
  const Object root = Object::open_file(path);
  if (!root.has(records_group) || !root.has_attribute("format_version")) {
    throw InputError("'" + path.string() + "' is an HDF5 file, but no result of episweep's");
  }
  if (root.has_attribute("log_evidence")) {
    throw InputError("'" + path.string() +
                     "' is a fit, and no result of a sweep. `report`, `summary` and `export` show "
                     "it, and a sweep "
                     "takes its draws by design = \"posterior\"");
  }
  Schema schema;
  Description& description = schema.description;
  description.origin = read_origin(root, path);
  const Object group = root.open(records_group);
  description.format = root.number("format_version");
  description.program_version = root.text("episweep_version");
  description.sweep_name = root.text("sweep_name");
  description.method = root.text("method");
  description.precision = root.text("precision");
  description.design = root.text("design");
  if (root.has_attribute("start_date")) {
    description.calendar.start = iso_date(span_of(path.string(), root.text("start_date")));
  }
  read_shape(root, group, places, schema);
  read_columns(root, places, schema);
  need(group.open("checksum").size() == description.blocks().count, "the table of checksums");
  Offsets& offsets = schema.offsets;
  offsets.checksums = places.offset_of(group.open("checksum"));
  offsets.backends = places.offset_of(group.open("backend"));
  offsets.orders = places.offset_of(group.open("order"));
  offsets.wide_orders = description.format > 1 ? places.offset_of(group.open("wide_order")) : 0;
  offsets.header_checksum = places.offset_of(group.open("header_checksum"));
  offsets.audit_rows = places.offset_of(group.open("audit_rows"));
  offsets.audit_difference = places.offset_of(group.open("audit_difference"));
  offsets.audit_advice = places.offset_of(group.open("audit_advice"));
  offsets.audit_checksum = places.offset_of(group.open("audit_checksum"));
  offsets.diagnostics = description.format > 2 ? places.offset_of(group.open("diagnostics")) : 0;
  schema.unpacked = places.unpacked();
  return schema;
}

}  // namespace

Schema read_schema(const std::filesystem::path& path) {
  try {
    return schema_in(path, ValuePlaces(false));
  } catch (const ValuePlaces::Compressed&) {
    return schema_in(path, ValuePlaces(true));
  }
}

bool is_hdf5_file(const std::filesystem::path& path) {
  std::error_code ignored;
  std::string start(8, '\0');
  return std::filesystem::is_regular_file(path, ignored) &&
         std::ifstream(path, std::ios::binary).read(start.data(), 8) &&
         start == "\x89HDF\r\n\x1a\n";
}

}  // namespace episweep
