#include "host/store/schema.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <map>
#include <numeric>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "host/store/array_schema.hpp"
#include "host/store/hdf5.hpp"
#include "host/store/status.hpp"
#include "host/support/enumerations.hpp"

namespace episweep {
namespace {

using hdf5::Object;
using hdf5::Type;

const std::string bookkeeping = "episweep";

std::string_view role_name(Role role) {
  switch (role) {
    case Role::sampled:
      return "sampled";
    case Role::output:
      return "output";
    case Role::trajectory:
      return "trajectory";
    case Role::status:
      return "status";
    case Role::method:
      return "method";
  }
  return "";
}

std::string_view advice_name(Advice advice) {
  switch (advice) {
    case Advice::not_audited:
      return "not_audited";
    case Advice::none:
      return "none";
    case Advice::step:
      return "step";
    case Advice::precision:
      return "precision";
    case Advice::atol:
      return "atol";
    case Advice::max_step:
      return "max_step";
    case Advice::rtol:
      return "rtol";
    case Advice::unconfirmed:
      return "unconfirmed";
    case Advice::backend:
      return "backend";
  }
  return "";
}

Type type_of_width(std::size_t width) {
  if (width == 1) {
    return Type::uint8;
  }
  return width == 4 ? Type::float32 : Type::float64;
}

/// The codes count from 0 without a gap.
void set_flags(const Object& dataset, const Names& meanings) {
  std::vector<std::uint8_t> codes(meanings.size());
  std::iota(codes.begin(), codes.end(), 0);
  dataset.set("flag_values", codes);
  dataset.set("flag_meanings", joined(meanings, " "));
}

/// A group's dimensions, in the form that netCDF gives them.
class Dimensions {
 public:
  explicit Dimensions(const Object& group) : group_(group) {}

  const Object& add_coordinate(const std::string& name, Type type, std::uint64_t size) {
    const Object& scale =
        scales_.emplace(name, group_.create_dataset(name, type, {size})).first->second;
    scale.make_scale(name);
    return scale;
  }

  void add_bare(const std::string& name, std::uint64_t size) {
    scales_.emplace(name, group_.create_dataset(name, Type::float32, {size}, false))
        .first->second.make_scale(
            fmt::format("This is a netCDF dimension but not a netCDF variable.{:10}", size));
  }

  [[nodiscard]] Object add_variable(const std::string& name, Type type, const Names& over) const {
    hdf5::Shape shape;
    for (const auto& dimension : over) {
      shape.push_back(scales_.at(dimension).size());
    }
    Object dataset = group_.create_dataset(name, type, shape);
    for (std::size_t axis = 0; axis < over.size(); ++axis) {
      dataset.attach_scale(scales_.at(over[axis]), axis);
    }
    return dataset;
  }

 private:
  const Object& group_;
  std::map<std::string, Object> scales_;
};

void write_root_attributes(const Object& root, const Description& description) {
  root.set("format_version", description.format);
  root.set("episweep_version", description.program_version);
  root.set("model", description.origin.model);
  root.set("sweep", description.origin.sweep);
  root.set("sweep_name", description.sweep_name);
  root.set("overrides", joined(description.origin.overrides, " "));
  root.set("seed", description.origin.seed);
  root.set("method", description.method);
  root.set("precision", description.precision);
  root.set("design", description.design);
}

void write_bookkeeping(const Object& root, const Description& description) {
  const Object group = root.create_group(bookkeeping);
  group.set("block_rows", description.block_rows);
  group.set("samples", description.samples);
  group.set("kept_samples", description.keep.value_or(0));
  group.set("times", description.times);
  Names sizes;
  for (const ResultAxis& axis : description.axes) {
    sizes.push_back(fmt::format("{}={}", axis.name, axis.size));
  }
  group.set("axes", joined(sizes, " "));
  if (description.shard) {
    group.set("shard_index", description.shard->index);
    group.set("shard_count", description.shard->count);
  }
  Dimensions dimensions(group);
  dimensions.add_bare("block", description.blocks().count);
  (void)dimensions.add_variable("checksum", Type::uint64, {"block"});
  set_flags(dimensions.add_variable("backend", Type::uint8, {"block"}), backend_names());
  (void)dimensions.add_variable("order", Type::uint8, {"block"});
  if (description.format > 1) {
    (void)dimensions.add_variable("wide_order", Type::uint8, {"block"});
  }
  (void)dimensions.add_variable("header_checksum", Type::uint64, {});
  (void)dimensions.add_variable("audit_rows", Type::uint64, {});
  (void)dimensions.add_variable("audit_difference", Type::float64, {});
  set_flags(dimensions.add_variable("audit_advice", Type::uint8, {}), names_of(advice_name));
  (void)dimensions.add_variable("audit_checksum", Type::uint64, {});
  if (const auto& files = description.origin.files; !files.empty()) {
    Names names;
    Names texts;
    for (const auto& [name, text] : files) {
      names.push_back(name);
      texts.push_back(text);
    }
    dimensions.add_coordinate("data_file", Type::text, names.size()).write_texts(names);
    dimensions.add_variable("data", Type::text, {"data_file"}).write_texts(texts);
  }
  if (!description.origin.table.empty()) {
    dimensions.add_variable("table", Type::text, {}).write_texts({description.origin.table});
  }
}

void describe(const Object& dataset, const std::string& text) {
  if (!text.empty()) {
    dataset.set("long_name", text);
  }
}

void write_dimensions(Dimensions& dimensions, const Description& description) {
  for (const ResultAxis& axis : description.axes) {
    const Object& scale = dimensions.add_coordinate(
        axis.name, axis.labels.empty() ? Type::float64 : Type::text, axis.size);
    describe(scale, axis.description);
    if (!axis.labels.empty()) {
      scale.write_texts(axis.labels);
    }
  }
  if (description.has_samples()) {
    dimensions.add_bare("sample", description.samples);
  }
  if (description.keep) {
    dimensions.add_bare("kept_sample", *description.keep);
  }
  if (description.times > 0) {
    dimensions.add_coordinate("time", Type::float64, description.times);
  }
}

Names dimensions_of(const Column& column, const Description& description) {
  Names over;
  for (const ResultAxis& axis : description.axes) {
    over.push_back(axis.name);
  }
  if (column.role == Role::sampled) {
    over.clear();
  }
  if (description.has_samples()) {
    over.emplace_back(column.role == Role::trajectory && description.keep ? "kept_sample"
                                                                          : "sample");
  }
  over.insert(over.end(), column.indices.begin(), column.indices.end());
  if (column.role == Role::trajectory) {
    over.emplace_back("time");
  }
  return over;
}

std::uint64_t values_in_dataset(const Description& description, const Column& column) {
  return description.values_of(column, description.own_rows()).count * description.extent(column);
}

/// A shard holds a flat piece of each column, and leaves the coordinates to the merge.
void write_columns(const Object& root, const Description& description) {
  Dimensions dimensions(root);
  if (!description.shard) {
    write_dimensions(dimensions, description);
  }
  for (const ResultAxis& group : description.groups) {
    write_labels(dimensions.add_coordinate(group.name, type_of_labels(group.labels), group.size),
                 group.labels);
  }
  Names sampled;
  for (const Column& column : description.columns) {
    if (column.place > 0) {
      continue;
    }
    const Type type = type_of_width(column.width);
    const Names over = dimensions_of(column, description);
    const Object dataset =
        description.shard
            ? root.create_dataset(column.dataset(), type, {values_in_dataset(description, column)})
            : dimensions.add_variable(column.dataset(), type, over);
    dataset.set("role", std::string(role_name(column.role)));
    describe(dataset, column.description);
    if (!column.indices.empty()) {
      dataset.set("indices", joined(column.indices, " "));
    }
    if (column.role == Role::sampled) {
      sampled.push_back(column.name);
    } else if (std::ranges::count(over, "sample") > 0 && !sampled.empty()) {
      dataset.set("coordinates", joined(sampled, " "));
    }
    if (column.role == Role::method) {
      set_flags(dataset, names_of(row_method_name));
    }
    if (column.role == Role::status) {
      set_flags(dataset, names_of(status_name));
    }
  }
}

Names words_of(const std::string& text) { return text.empty() ? Names{} : split(text, ' '); }

std::string description_of(const Object& dataset) {
  return dataset.has_attribute("long_name") ? dataset.text("long_name") : "";
}

void need(bool holds, std::string_view what) {
  if (!holds) {
    throw hdf5::Error(fmt::format("{} does not fit the rest of the file", what));
  }
}

void read_shape(const Object& root, const Object& group, Schema& schema) {
  Description& description = schema.description;
  description.block_rows = group.number("block_rows");
  description.samples = group.number("samples");
  if (const std::uint64_t keep = group.number("kept_samples"); keep > 0) {
    description.keep = keep;
  }
  description.times = group.number("times");
  if (group.has_attribute("shard_count")) {
    description.shard = Shard{group.number("shard_index"), group.number("shard_count")};
    need(description.shard->index < description.shard->count, "the shard's number");
  }
  need(description.block_rows > 0 && description.samples > 0, "the size of a block");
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
        schema.offsets.coordinates.back() = scale.offset();
      }
    }
    description.axes.push_back(std::move(axis));
  }
  const bool has_times = description.times > 0 && !description.shard;
  schema.offsets.coordinates.push_back(has_times ? root.open("time").offset() : 0);
}

void read_columns(const Object& root, Schema& schema) {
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
    add_columns(description, {name, description_of(dataset), *role, width}, dataset, root);
    need(dataset.size() == values_in_dataset(description, description.columns.back()), name);
    schema.offsets.columns.resize(description.columns.size(), dataset.offset());
  }
  need(!description.columns.empty() && description.columns.back().role == Role::status, "status");
}

}  // namespace

const Names& backend_names() {
  static const Names names{"none", "cpu", "cuda"};
  return names;
}

void write_schema(const std::filesystem::path& path, const Description& description) {
  Object root = Object::create_file(path);
  write_root_attributes(root, description);
  // The checksums come before the values, so that they outlive a truncation.
  write_bookkeeping(root, description);
  write_columns(root, description);
  root.close_file();
}

Schema read_schema(const std::filesystem::path& path) {
  const Object root = Object::open_file(path);
  if (!root.has(bookkeeping) || !root.has_attribute("format_version")) {
    throw InputError("'" + path.string() + "' is an HDF5 file, but no result of episweep's");
  }
  if (const std::uint64_t version = root.number("format_version"); version > format_version) {
    throw InputError(
        fmt::format("'{}' has format version {}, and this program reads up to {}; "
                    "use a newer episweep",
                    path.string(), version, format_version));
  }
  const Object group = root.open(bookkeeping);
  Schema schema;
  Description& description = schema.description;
  description.origin = {root.text("model"), root.text("sweep"),
                        group.has("table") ? group.open("table").read_texts().at(0) : "",
                        words_of(root.text("overrides")), root.number("seed")};
  if (group.has("data")) {
    const Names names = group.open("data_file").read_texts();
    const Names texts = group.open("data").read_texts();
    need(names.size() == texts.size(), "the list of data files");
    for (std::size_t i = 0; i < names.size(); ++i) {
      description.origin.files[names[i]] = texts[i];
    }
  }
  description.format = root.number("format_version");
  description.program_version = root.text("episweep_version");
  description.sweep_name = root.text("sweep_name");
  description.method = root.text("method");
  description.precision = root.text("precision");
  description.design = root.text("design");
  read_shape(root, group, schema);
  read_columns(root, schema);
  need(group.open("checksum").size() == description.blocks().count, "the table of checksums");
  Offsets& offsets = schema.offsets;
  offsets.checksums = group.open("checksum").offset();
  offsets.backends = group.open("backend").offset();
  offsets.orders = group.open("order").offset();
  offsets.wide_orders = description.format > 1 ? group.open("wide_order").offset() : 0;
  offsets.header_checksum = group.open("header_checksum").offset();
  offsets.audit_rows = group.open("audit_rows").offset();
  offsets.audit_difference = group.open("audit_difference").offset();
  offsets.audit_advice = group.open("audit_advice").offset();
  offsets.audit_checksum = group.open("audit_checksum").offset();
  return schema;
}

bool is_hdf5_file(const std::filesystem::path& path) {
  std::error_code ignored;
  std::string start(8, '\0');
  return std::filesystem::is_regular_file(path, ignored) &&
         std::ifstream(path, std::ios::binary).read(start.data(), 8) &&
         start == "\x89HDF\r\n\x1a\n";
}

}  // namespace episweep
