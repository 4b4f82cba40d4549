#include "host/studies/equilibria_tables.hpp"

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "host/analysis/equilibria.hpp"
#include "host/interface/table.hpp"
#include "host/model/model.hpp"
#include "host/sweep/axis.hpp"

namespace episweep {
namespace {

struct StateLines {
  struct Line {
    Names labels;                                  // under the first of the headings
    std::vector<std::vector<std::size_t>> states;  // whose sum is under each of the rest
  };

  Names headings;
  std::vector<Line> lines;
  std::map<std::string, CellType> types;
};

/// Of a state, or of its stages.
std::vector<std::size_t> places_of(const Model& model, const std::string& name) {
  std::vector<std::size_t> places;
  for (const std::string& state :
       model.stages().contains(name) ? model.stages().at(name) : Names{name}) {
    places.push_back(static_cast<std::size_t>(std::ranges::find(model.states(), state) -
                                              model.states().begin()));
  }
  return places;
}

/// A column for each state.
StateLines one_line(const Model& model) {
  StateLines table{model.written_states(), {{}}};
  for (const std::string& state : table.headings) {
    table.lines[0].states.push_back(places_of(model, state));
  }
  return table;
}

/// A column for each index and each array, and a line for each combination of labels that an array
/// has.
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
  const Names states = model.written_states();
  for (const std::string& state : states) {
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
      own.push_back(labels[states[state]][index]);
    }
    auto line = std::ranges::find(table.lines, own, &StateLines::Line::labels);
    if (line == table.lines.end()) {
      line = table.lines.insert(line, {own, std::vector<std::vector<std::size_t>>(columns.size())});
    }
    line->states[column_of[state]] = places_of(model, states[state]);
  }
  return table;
}

Table table_of_states(Names headings, const StateLines& states,
                      const std::function<void(TableSink&)>& write) {
  headings.insert(headings.end(), {"kind", "stable", "max_real_eigenvalue"});
  headings.insert(headings.end(), states.headings.begin(), states.headings.end());
  Table table{headings, write, states.types};
  table.types["stable"] = CellType::truth;
  return table;
}

void write_equilibrium(TableSink& out, const Equilibrium& state, const StateLines::Line& line,
                       bool lists_infected = true) {
  out.text(!lists_infected ? "steady" : (state.endemic ? "endemic" : "disease_free"));
  out.text(state.max_real_eigenvalue < 0 ? "true" : "false");
  out.number(state.max_real_eigenvalue);
  out.texts(line.labels);
  for (const std::vector<std::size_t>& places : line.states) {
    double sum = 0;
    std::ranges::for_each(places, [&](std::size_t place) { sum += state.states[place]; });
    places.empty() ? out.text("") : out.number(sum);
  }
}

}  // namespace

Table equilibria_table(const Model& model, const Assignments& settings, double start, bool by_group,
                       const Context& context) {
  const Equilibria equilibria = find_equilibria(model, settings, start);
  const StateLines states = by_group ? lines_by_group(model) : one_line(model);
  const bool lists_infected = std::ranges::any_of(model.definitions(), &Definition::infected);
  const auto write = [equilibria, states, lists_infected, &context](TableSink& out) {
    for (const Equilibrium& state : equilibria.found) {
      for (const StateLines::Line& line : states.lines) {
        write_equilibrium(out, state, line, lists_infected);
      }
    }
    out.finish();
    context.warn_of_each(Concern::study, equilibria.warnings);
    for (const std::string& remark : equilibria.remarks) {
      context.note(remark);
    }
  };
  return table_of_states({}, states, write);
}

Table branches_table(const Model& model, const Diagram& diagram, bool by_group,
                     const Context& context) {
  const StateLines states = by_group ? lines_by_group(model) : one_line(model);
  Names headings{diagram.range.name, "branch", "point"};
  headings.insert(headings.begin() + 1, diagram.has_r0 ? 1 : 0, "R0");
  const auto write = [&diagram, states, &context](TableSink& out) {
    for (std::size_t branch = 0; branch < diagram.branches.size(); ++branch) {
      for (const BranchPoint& point : diagram.branches[branch]) {
        for (const StateLines::Line& line :
             std::span(states.lines)
                 .first(point.kind == BranchPoint::Kind::junction ? 0 : states.lines.size())) {
          out.number(tidied(diagram.range.at(point.share)));
          if (diagram.has_r0) {
            out.number(point.r0);
          }
          out.count(branch);
          out.text(name_of(point.kind));
          write_equilibrium(out, point.equilibrium, line);
        }
      }
    }
    out.finish();
    context.warn_of_each(Concern::study, diagram.warnings);
    context.note(joined(diagram.findings, "\n"));
    if (!diagram.needed.empty()) {
      context.caveat(Concern::study, diagram.needed);
    }
    for (const std::string& remark : diagram.remarks) {
      context.note(remark);
    }
  };
  return table_of_states(headings, states, write);
}

}  // namespace episweep
