#include "host/codegen/arrays/state_arrays.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <set>

#include "host/support/limits.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_separate_lines = 4;

/// The plain names of an array's entries, in lines along its longest index.
std::vector<Names> lines_of(const Groups& groups, const std::string& name) {
  const std::string array = name.substr(0, name.find('.'));
  const std::string stage = name.substr(array.size());
  const Names indices = groups.indices_of(array);
  std::size_t count = 1;
  std::size_t longest = 0;
  for (std::size_t i = 0; i < indices.size() && count <= limits::expanded_terms; ++i) {
    count *= groups.labels(indices[i]).size();
    longest =
        groups.labels(indices[i]).size() >= groups.labels(indices[longest]).size() ? i : longest;
  }
  if (indices.empty() || count > limits::expanded_terms) {
    return {};
  }
  std::vector<Names> lines(count / groups.labels(indices[longest]).size());
  for (std::size_t line = 0; line < lines.size(); ++line) {
    Names labels(indices.size());
    for (std::size_t i = indices.size(), rest = line; i-- > 0;) {
      const Names& own = groups.labels(indices[i]);
      labels[i] = own[rest % own.size()];
      rest /= i == longest ? 1 : own.size();
    }
    for (const std::string& label : groups.labels(indices[longest])) {
      labels[longest] = label;
      lines[line].push_back(plain_name(array, labels) + stage);
    }
  }
  return lines;
}

}  // namespace

std::vector<Items> state_arrays(const Model& model) {
  std::map<std::string, std::size_t> unplaced;
  for (const std::string& name : model.states()) {
    unplaced.emplace(name, unplaced.size());
  }
  std::vector<Items> arrays;
  std::set<std::string> seen{""};
  for (const std::string& state : model.states()) {
    const std::string& array = model.at(state).array;
    const auto lines =
        seen.insert(array).second ? lines_of(model.groups(), array) : std::vector<Names>{};
    for (const Names& line : lines) {
      if (lines.size() <= most_separate_lines || &line == lines.data()) {
        arrays.emplace_back();
      }
      for (const std::string& name : line) {
        if (const auto found = unplaced.extract(name)) {
          arrays.back().push_back(found.mapped());
        }
      }
    }
  }
  std::erase(arrays, Items{});
  return arrays;
}

}  // namespace episweep
