#include "host/store/labels.hpp"

#include <algorithm>

namespace episweep {

Labels::Labels(const Description& description, const std::vector<Span>& conditions)
    : description_(description) {
  for (const Span& condition : conditions) {
    const std::size_t equals = condition.text().find('=');
    const std::string index = normal_name(trimmed(condition.text().substr(0, equals)));
    if (equals == std::string_view::npos ||
        std::ranges::count(description.groups, index, &ResultAxis::name) == 0) {
      others_.push_back(condition);
      continue;
    }
    const Span value{condition.source, condition.offset + equals + 1,
                     condition.length - equals - 1};
    const std::string label = replaced(normal_name(trimmed(value.text())), "\"", "");
    const Names& labels = description.group(index).labels;
    const auto found = std::ranges::find(labels, label);
    if (found == labels.end()) {
      value.fail("'" + index + "' has no such label",
                 suggestion(label, labels, "see the model's `index` line"));
    }
    allowed_[index].insert(static_cast<std::uint64_t>(found - labels.begin()));
  }
}

bool Labels::allows(const std::string& index, std::uint64_t position) const {
  const auto some = allowed_.find(index);
  return some == allowed_.end() || some->second.contains(position);
}

std::vector<std::size_t> Labels::allowed(std::vector<std::size_t> columns) const {
  std::erase_if(columns, [&](std::size_t number) {
    const Column& column = description_.columns[number];
    return !std::ranges::all_of(column.indices, [&](const std::string& index) {
      return allows(index, description_.position_of(column, index).value_or(0));
    });
  });
  return columns;
}

Names Labels::indices_of(const std::vector<std::size_t>& columns) const {
  Names indices;
  for (const ResultAxis& group : description_.groups) {
    const auto has_it = [&](std::size_t column) {
      return std::ranges::count(description_.columns[column].indices, group.name) > 0;
    };
    indices.insert(indices.end(), std::ranges::any_of(columns, has_it) ? 1 : 0, group.name);
  }
  return indices;
}

Names Labels::cells(std::size_t column, const Names& indices) const {
  Names texts;
  for (const std::string& index : indices) {
    const auto position = description_.position_of(description_.columns[column], index);
    texts.push_back(position ? description_.group(index).labels[*position] : "");
  }
  return texts;
}

std::string Labels::place(std::size_t column) const {
  Names parts = description_.columns[column].indices;
  const Names labels = cells(column, parts);
  for (std::size_t i = 0; i < parts.size(); ++i) {
    parts[i] += " = " + labels[i];
  }
  return joined(parts);
}

}  // namespace episweep
