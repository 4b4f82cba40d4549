#include "host/studies/state_lines.hpp"

#include <algorithm>
#include <map>
#include <string>

namespace episweep {

StateLines one_line(const Model& model) {
  StateLines table{model.states(), {{}}};
  for (std::size_t state = 0; state < model.states().size(); ++state) {
    table.lines[0].states.emplace_back(state);
  }
  return table;
}

StateLines lines_by_group(const Model& model) {
  const auto place_in = [](Names& names, const std::string& name) {
    const auto place = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
    names.resize(std::max(names.size(), place + 1), name);
    return place;
  };
  std::map<std::string, std::map<std::string, std::string>> labels;  // of each state, by index
  Names indices;
  Names columns;
  std::vector<std::size_t> column_of;
  for (const std::string& state : model.states()) {
    const std::string& array = model.at(state).array;
    const auto whole = model.groups().whole_array(array, model.at(state).span);
    if (whole && !labels.contains(state)) {
      const Elements elements = model.groups().elements(*whole);
      for (const Elements::Element& element : elements.all) {
        for (std::size_t i = 0; i < elements.indices.size(); ++i) {
          place_in(indices, elements.indices[i]);
          labels[element.expression.text][elements.indices[i]] = element.labels[i];
        }
      }
    }
    column_of.push_back(place_in(columns, labels.contains(state) ? array : state));
  }
  StateLines table{indices, {}};
  table.headings.insert(table.headings.end(), columns.begin(), columns.end());
  for (std::size_t i = 0; i < table.headings.size(); ++i) {
    table.types[table.headings[i]] =
        i < indices.size() ? type_of_index(model.groups().labels(indices[i])) : CellType::number;
  }
  for (std::size_t state = 0; state < column_of.size(); ++state) {
    Names own;
    for (const std::string& index : indices) {
      own.push_back(labels[model.states()[state]][index]);
    }
    auto line = std::ranges::find(table.lines, own, &StateLines::Line::labels);
    if (line == table.lines.end()) {
      line =
          table.lines.insert(line, {own, std::vector<std::optional<std::size_t>>(columns.size())});
    }
    line->states[column_of[state]] = state;
  }
  return table;
}

}  // namespace episweep
