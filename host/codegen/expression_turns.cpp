// The part of ExpressionWriter for expressions that are computed one at a time.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "host/codegen/arrays/scalar_steps.hpp"
#include "host/codegen/expression_writer.hpp"

namespace episweep {
namespace {

/// A block's steps, in an order that depends only on their structure. An operand is an earlier
/// step, or else the next of the leaves and constants.
struct Block {
  struct Operand {
    bool is_step;
    std::size_t place;
  };

  std::vector<std::pair<ScalarStep, std::vector<Operand>>> steps;
  std::vector<Operand> roots;
  Items leaves;
  Key structure;

  Block(const ScalarSteps& all, const NodeIds& wanted, const KeyOf& kind_of_leaf) {
    std::map<std::size_t, std::size_t> done;
    const auto operand = [&](std::size_t id) {
      if (all.contains(id)) {
        structure.insert(structure.end(), {0, done.at(id)});
        return Operand{true, done.at(id)};
      }
      structure.insert(structure.end(), {1, kind_of_leaf(id)[0]});
      leaves.push_back(id);
      return Operand{false, leaves.size() - 1};
    };
    const auto is_open = [&](std::size_t id) { return all.contains(id) && !done.contains(id); };
    for (const NodeId root : wanted) {
      for (Items path(is_open(root) ? 1 : 0, root); !path.empty();) {
        const ScalarStep& step = all.at(path.back());
        if (const auto next = std::ranges::find_if(step.operands, is_open);
            next != step.operands.end()) {
          path.push_back(*next);
          continue;
        }
        structure.insert(structure.end(), {2, step.kind()[0], step.kind()[1]});
        done[path.back()] = steps.size();
        steps.emplace_back(step, mapped(step.operands, operand));
        path.pop_back();
      }
      structure.push_back(3);
      roots.push_back(operand(root));
    }
  }
};

}  // namespace

std::vector<Turns> ExpressionWriter::in_turns(const std::vector<NodeIds>& blocks, Varies computed,
                                              bool in_order) {
  const auto given = [&](NodeId id) { return is_given(id, computed); };
  const auto kind_of_leaf = [&](std::size_t id) {
    return Key{given(static_cast<NodeId>(id)) ? 0 : static_cast<std::uint64_t>(graph_[id].op)};
  };
  std::vector<Block> forms;  // one for each of the turns
  std::vector<Turns> turns;
  std::vector<std::vector<Items>> leaves;  // as [turns][leaf][item]
  for (std::size_t item = 0; item < blocks.size(); ++item) {
    Block block(scalar_steps(graph_, blocks[item], given,
                             layout_.looped ? &layout_.likeness : nullptr, false),
                blocks[item], kind_of_leaf);
    const std::size_t first = in_order ? forms.size() - (layout_.looped && item > 0 ? 1 : 0) : 0;
    const auto place = static_cast<std::size_t>(
        std::ranges::find(forms.begin() + static_cast<std::ptrdiff_t>(first), forms.end(),
                          block.structure, &Block::structure) -
        forms.begin());
    turns.resize(std::max(turns.size(), place + 1));
    leaves.resize(turns.size(), std::vector<Items>(block.leaves.size()));
    turns[place].items.push_back(item);
    for (std::size_t leaf = 0; leaf < block.leaves.size(); ++leaf) {
      leaves[place][leaf].push_back(block.leaves[leaf]);
    }
    if (place == forms.size()) {
      forms.push_back(std::move(block));
    }
  }
  for (std::size_t place = 0; place < turns.size(); ++place) {
    const auto text = [&](Block::Operand operand) {
      if (operand.is_step) {
        return fmt::format("v{}", operand.place);
      }
      const Items& nodes = leaves[place][operand.place];
      if (given(static_cast<NodeId>(nodes[0]))) {
        return constants_.in_turn(nodes);
      }
      const auto space = space_of(graph_[nodes[0]].op, nullptr);
      const auto cell_of = [&](std::size_t id) { return space->packing.cell(graph_[id].index); };
      return space ? fmt::format("cell({}, {})", space->before.substr(0, space->before.size() - 1),
                                 tables_.varying(mapped(nodes, cell_of)))
                   : text_of_lone_leaf(graph_[nodes[0]].op);
    };
    for (const auto& [step, operands] : forms[place].steps) {
      Names texts;
      std::ranges::transform(operands, std::back_inserter(texts), text);
      turns[place].statements.push_back(
          fmt::format("const Real v{} = {};", turns[place].statements.size(), step.text(texts)));
    }
    std::ranges::transform(forms[place].roots, std::back_inserter(turns[place].values), text);
  }
  return turns;
}

}  // namespace episweep
