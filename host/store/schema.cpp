#include "host/store/schema.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <numeric>
#include <string>
#include <string_view>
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
  if (description.calendar.start) {
    root.set("start_date", description.calendar.start->text());
  }
}

void write_bookkeeping(const Object& root, const Description& description) {
  const Object group = root.create_group(records_group);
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
    const Object& time = dimensions.add_coordinate("time", Type::float64, description.times);
    if (description.calendar.start) {
      time.set("units", "days since " + description.calendar.start->text());
      time.set("calendar", "proleptic_gregorian");
    }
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

}  // namespace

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

std::uint64_t values_in_dataset(const Description& description, const Column& column) {
  return description.values_of(column, description.own_rows()).count * description.extent(column);
}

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

}  // namespace episweep
