#include "host/store/posterior.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <utility>
#include <vector>

#include "host/store/hdf5.hpp"
#include "host/support/limits.hpp"
#include "host/support/unpacking.hpp"

namespace episweep {
namespace {

struct Variable {
  std::size_t entries;
  std::vector<double> values;  // [chain][draw][entry]; empty if it is not read
};

/// The labels of one axis, or else its positions from 0.
Names coordinate_labels(const hdf5::Object& root, const hdf5::Object& variable, std::size_t axis) {
  const std::string path = variable.scale_of(axis);
  const std::uint64_t size = variable.shape()[axis];
  Names labels;
  if (!path.empty() && root.open(path).size() == size) {
    const hdf5::Object scale = root.open(path);
    if (!scale.holds_numbers()) {
      return scale.read_texts();
    }
    if (!scale.has_attribute("NAME") || !scale.text("NAME").starts_with("This is a netCDF dim")) {
      std::ranges::transform(scale.read_numbers(), std::back_inserter(labels),
                             [](double number) { return number_text(number); });
    }
  }
  while (labels.size() < size) {
    labels.push_back(std::to_string(labels.size()));
  }
  return labels;
}

Names entry_headings(const hdf5::Object& root, const hdf5::Object& variable,
                     const std::string& name) {
  Names entries{""};
  for (std::size_t axis = 2; axis < variable.shape().size(); ++axis) {
    const Names labels = coordinate_labels(root, variable, axis);
    for (const std::string& before : std::exchange(entries, {})) {
      for (const std::string& label : labels) {
        entries.push_back(before + (axis > 2 ? "," : "") + plain_name("", {label}).substr(1));
      }
    }
  }
  for (std::string& entry : entries) {
    entry = variable.shape().size() > 2 ? fmt::format("{}[{}]", name, entry) : name;
  }
  return entries;
}

std::string csv_of_posterior(const std::filesystem::path& path) {
  const SizeLimit limit{"table of draws", limits::table_bytes};
  const auto root = hdf5::Object::open_file(path);
  if (!root.has("posterior")) {
    throw InputError(
        "'" + path.string() +
        "' has no group 'posterior'; save the draws with ArviZ's to_netcdf, or as CSV");
  }
  const hdf5::Object group = root.open("posterior");
  Names headings;
  std::vector<Variable> variables;
  std::uint64_t draws = 0;
  std::uint64_t held = 0;
  for (const std::string& name : group.members()) {
    const hdf5::Object member = group.open(name);
    const hdf5::Shape shape = member.holds_numbers() ? member.shape() : hdf5::Shape{};
    if (shape.size() < 2 || member.size() == 0 || !member.scale_of(0).ends_with("/chain") ||
        !member.scale_of(1).ends_with("/draw")) {
      continue;
    }
    draws = draws == 0 ? shape[0] * shape[1] : draws;
    if (draws != shape[0] * shape[1] || member.size() / draws > limits::inputs) {
      headings.push_back(name);
      variables.push_back({1, {}});
      continue;
    }
    limit.check(held += sizeof(double) * std::min<std::uint64_t>(member.size(), limit.bytes),
                path.string());
    std::ranges::copy(entry_headings(root, member, name), std::back_inserter(headings));
    variables.push_back({member.size() / draws, member.read_numbers()});
  }
  if (variables.empty()) {
    throw InputError("the posterior in '" + path.string() +
                     "' has no variable over chain and draw; is it the right file?");
  }
  std::string text =
      '"' + replaced(replaced(joined(headings, "\n"), "\"", ""), "\n", "\",\"") + "\"\n";
  for (std::uint64_t draw = 0; draw < draws; ++draw) {
    for (const auto& [entries, values] : variables) {
      for (std::size_t entry = 0; entry < entries; ++entry) {
        text += (values.empty() ? "" : number_text(values[draw * entries + entry])) + ",";
      }
    }
    text.back() = '\n';
    limit.check(text.size(), path.string());
  }
  return text;
}

}  // namespace

std::string posterior_as_csv(const std::filesystem::path& path) {
  try {
    return csv_of_posterior(path);
  } catch (const hdf5::Error& error) {
    throw InputError(fmt::format("cannot read the draws in '{}' ({}); save them again, or as CSV",
                                 path.string(), error.what()));
  }
}

}  // namespace episweep
