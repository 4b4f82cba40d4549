#include "host/codegen/expression_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <utility>

#include "host/codegen/arrays/scalar_steps.hpp"
#include "host/codegen/arrays/schedule.hpp"

namespace episweep {

/// One function body. Its values are locals, or lie in the array `v` if another loop reads them.
class ExpressionWriter::Body {
 public:
  Body(ExpressionWriter& writer, const Results& results, Varies computed, Options options)
      : writer_(writer),
        graph_(writer.graph_),
        layout_(writer.layout_),
        results_(results),
        computed_(computed),
        options_(options),
        packer_([this](std::size_t id) { return steps_.contains(id) ? steps_.at(id).height : 1; },
                [this](std::size_t id) { return kind_of(id); }, layout_.looped),
        memory_(layout_.team) {
    NodeIds roots;
    for (const Result& result : results) {
      for (const Items& values : result.values) {
        roots.insert(roots.end(), values.begin(), values.end());
      }
    }
    steps_ = scalar_steps(
        graph_, roots, [this](NodeId id) { return is_given(id); },
        layout_.looped ? &layout_.likeness : nullptr, layout_.looped);
    find_arrays();
    find_loops();
  }

  Names lines() {
    Names lines;
    if (memory_.packs() > 0) {
      lines.push_back(fmt::format("Real v[{}];", memory_.packs()));
    }
    for (std::size_t number = 0; number < schedule_.loops().size(); ++number) {
      const Items& statements = schedule_.loops()[number];
      Loop loop(length_of(statements[0]), number, writer_.tables_);
      for (const std::size_t statement : statements) {
        print(statement, loop);
      }
      is_long_sum(statements[0]) ? loop.append_once_to(lines) : loop.append_to(lines);
    }
    return lines;
  }

 private:
  [[nodiscard]] bool is_given(std::size_t id) const {
    return writer_.is_given(static_cast<NodeId>(id), computed_);
  }

  /// What has no step is copied, if it is needed in one array with others that are kept elsewhere.
  [[nodiscard]] Key kind_of(std::size_t id) const {
    return steps_.contains(id) ? steps_.at(id).kind()
                               : Key{is_given(id) ? 0 : static_cast<std::uint64_t>(graph_[id].op)};
  }

  /// Whether they are all constants, or all leaves of one kind.
  [[nodiscard]] bool need_no_array(const Items& nodes) const {
    return std::ranges::all_of(nodes, [&](std::size_t id) {
      return !steps_.contains(id) && kind_of(id) == kind_of(nodes[0]);
    });
  }

  [[nodiscard]] bool are_leaves(const Items& nodes) const {
    return need_no_array(nodes) && !is_given(nodes[0]) &&
           writer_.space_of(graph_[nodes[0]].op, options_.states);
  }

  /// The arrays are the first statements, and the results come after them.
  [[nodiscard]] bool is_result(std::size_t statement) const {
    return statement >= arrays_.arrays().size();
  }
  [[nodiscard]] const Result& result(std::size_t statement) const {
    return results_[statement - arrays_.arrays().size()];
  }
  [[nodiscard]] const Items& nodes_of(std::size_t statement) const {
    return arrays_.arrays()[statement].items;
  }

  [[nodiscard]] std::size_t length_of(std::size_t statement) const {
    return (is_result(statement) ? result(statement).values[0] : nodes_of(statement)).size();
  }

  [[nodiscard]] const ScalarStep* step_of(std::size_t statement) const {
    const auto found = is_result(statement) ? steps_.end() : steps_.find(nodes_of(statement)[0]);
    return found == steps_.end() ? nullptr : &found->second;
  }

  [[nodiscard]] bool is_long_sum(std::size_t statement) const {
    return step_of(statement) != nullptr && step_of(statement)->form == ScalarStep::Form::long_sum;
  }

  [[nodiscard]] Items terms_of(const Items& sums) const {
    std::set<std::size_t> distinct;
    for (const std::size_t id : sums) {
      distinct.insert(steps_.at(id).operands.begin(), steps_.at(id).operands.end());
    }
    Items terms(distinct.begin(), distinct.end());
    sort_by(terms, [&](std::size_t id) { return layout_.likeness.rank(id); });
    return terms;
  }

  /// The lists of nodes that a statement reads from arrays of this body.
  [[nodiscard]] std::vector<Items> needs_of(std::size_t statement, bool of_results) const {
    if (!of_results && is_long_sum(statement)) {
      const Items terms = terms_of(nodes_of(statement));
      const auto form_of = [&](std::size_t id) {
        return Key{is_given(id) ? 0 : layout_.likeness.form(id)};
      };
      return are_leaves(terms) ? std::vector<Items>{} : split_by(terms, form_of);
    }
    std::vector<Items> lists = of_results ? results_[statement].values : operands_of(statement);
    std::erase_if(lists, [&](const Items& nodes) { return need_no_array(nodes); });
    return lists;
  }

  [[nodiscard]] std::vector<Items> operands_of(std::size_t statement) const {
    const ScalarStep* step = step_of(statement);
    return mapped(items_from(0, step != nullptr ? step->operands.size() : 0),
                  [&](std::size_t place) {
                    return mapped(nodes_of(statement),
                                  [&](std::size_t id) { return steps_.at(id).operands[place]; });
                  });
  }

  void find_arrays() {
    const auto request = [&](std::size_t statement, bool of_results) {
      for (const Items& nodes : needs_of(statement, of_results)) {
        packer_.request(nodes);
      }
    };
    for (std::size_t i = 0; i < results_.size(); ++i) {
      request(i, true);
    }
    while (const auto nodes = packer_.next()) {
      arrays_.add(*nodes);
      request(arrays_.arrays().size() - 1, false);
    }
  }

  void find_loops() {
    const std::size_t count = arrays_.arrays().size();
    for (std::size_t i = 0; i < count + results_.size(); ++i) {
      schedule_.add(
          {length_of(i), is_result(i) ? graph_.size() + i : nodes_of(i)[0], is_long_sum(i)});
    }
    for (std::size_t i = 0; i < count + results_.size(); ++i) {
      for (const Items& nodes : needs_of(is_result(i) ? i - count : i, is_result(i))) {
        const Items sources = mapped(nodes, [&](std::size_t id) { return arrays_.array_of(id); });
        for (const std::size_t source : std::set(sources.begin(), sources.end())) {
          schedule_.note_read(i, source, nodes == nodes_of(source));
        }
      }
    }
    schedule_.finish();
    for (std::size_t i = count; i-- > 0;) {
      if (!schedule_.is_local(i)) {
        memory_.add(nodes_of(i));
      }
    }
  }

  [[nodiscard]] std::size_t index_of(std::size_t leaf) const { return graph_[leaf].index; }

  std::string read(const Items& nodes, Loop& loop) {
    if (!need_no_array(nodes)) {
      return memory_.has(nodes[0]) ? loop.read({memory_, "v[", "]"}, nodes)
                                   : fmt::format("v{}", arrays_.array_of(nodes[0]));
    }
    if (is_given(nodes[0])) {
      return writer_.constants_.text(loop, nodes);
    }
    const auto space = writer_.space_of(graph_[nodes[0]].op, options_.states);
    return space ? loop.read(*space, mapped(nodes, [&](std::size_t id) { return index_of(id); }))
                 : text_of_lone_leaf(graph_[nodes[0]].op);
  }

  void print_long_sum(const Items& sums, Loop& loop) {
    const Items terms = terms_of(sums);
    const bool of_leaves = are_leaves(terms);
    const Space space = of_leaves ? *writer_.space_of(graph_[terms[0]].op, options_.states)
                                  : Space{memory_, "v[", "]"};
    const auto rows = mapped(sums, [&](std::size_t id) {
      Weights row;
      for (const auto& [term, weight] : steps_.at(id).weights) {
        row[of_leaves ? index_of(term) : term] = weight;
      }
      return row;
    });
    MatrixProduct(rows, space.packing, writer_.tables_)
        .print(loop, space, options_.all_finite ? "plain" : "guarded", "real(0)",
               fmt::format("v[{}]", memory_.pack(sums[0])));
  }

  void print(std::size_t statement, Loop& loop) {
    if (is_long_sum(statement)) {
      print_long_sum(nodes_of(statement), loop);
      return;
    }
    Names operands;
    for (const Items& nodes :
         is_result(statement) ? result(statement).values : operands_of(statement)) {
      operands.push_back(read(nodes, loop));
    }
    if (is_result(statement)) {
      loop.add(result(statement).statement(loop, operands));
      return;
    }
    const Items& nodes = nodes_of(statement);
    const std::string value =
        step_of(statement) != nullptr ? step_of(statement)->text(operands) : read(nodes, loop);
    loop.add(schedule_.is_local(statement)
                 ? fmt::format("const Real v{} = {};", statement, value)
                 : fmt::format("v[{}] = {};", loop.pack(memory_.pack(nodes[0])), value));
  }

  ExpressionWriter& writer_;
  const Graph& graph_;
  const Layout& layout_;
  const Results& results_;
  Varies computed_;
  Options options_;
  ScalarSteps steps_;
  Packer packer_;
  Packing arrays_;
  Packing memory_;
  Schedule schedule_;
};

Results assigned(const Packing& packing, const NodeIds& nodes, const std::string& array) {
  Results results;
  for (const auto& [items, first] : packing.arrays()) {
    results.push_back({{mapped(items, [&](std::size_t i) -> std::size_t { return nodes[i]; })},
                       [array, pack = first](Loop& loop, const Names& values) {
                         return fmt::format("{}[{}] = {};", array, loop.pack(pack), values[0]);
                       }});
  }
  return results;
}

std::string text_of_lone_leaf(Op leaf) {
  return leaf == Op::r0 ? "c[constants - 1]" : (leaf == Op::time ? "t" : "until");
}

ExpressionWriter::ExpressionWriter(const LoweredProblem& lowered, const Layout& layout,
                                   KernelTables& tables)
    : graph_(lowered.system.graph),
      layout_(layout),
      tables_(tables),
      constants_(graph_, lowered.problem.solver.precision, tables),
      resting_(layout.in_order(lowered.system.resting.states.size())) {}

/// A large model's row does not keep a constant for each entry of a matrix.
bool ExpressionWriter::is_given(NodeId id, Varies computed) const {
  const Node node = graph_[id];
  return node.varies < computed &&
         (!layout_.looped || node.varies == Varies::never || node.data != Data::matrix);
}

std::optional<Space> ExpressionWriter::space_of(Op leaf, const Packing* states) const {
  switch (leaf) {
    case Op::input:
      return Space{layout_.slots, "in[", "]"};
    case Op::state:
      return Space{states != nullptr ? *states : layout_.states, "y[", "]"};
    case Op::peak:
      return Space{layout_.watches, "peak[", "]"};
    case Op::when:
      return Space{layout_.watches, "when[", "]"};
    case Op::probe:
      return Space{layout_.probes, "probe[", "]"};
    case Op::observed:
      return Space{layout_.columns, "seen[", "]"};
    case Op::resting:
      return Space{resting_, "rest[", "]"};
    default:
      return std::nullopt;
  }
}

Names ExpressionWriter::moving(const Results& results, Options options) {
  return Body(*this, results, Varies::in_time, options).lines();
}

Names ExpressionWriter::at_start(const Results& results) {
  return Body(*this, results, Varies::by_row, {}).lines();
}

Results ExpressionWriter::entries(
    std::span<const NodeId> entries, const Packing& rows, const Packing& columns,
    const std::string& matrix, const std::function<std::string(const std::string&)>& form) const {
  Items order = columns.cells();
  order.erase(std::unique(order.begin(), order.end()), order.end());
  const std::size_t height = rows.cells().size();
  const auto node_at = [&](std::size_t cell) {
    return entries[rows.cells()[cell % height] * order.size() + order[cell / height]];
  };
  Items cells = items_from(0, height * order.size());
  std::erase_if(cells, [&](std::size_t cell) { return graph_.is(node_at(cell), 0); });
  Results results;
  for (const Items& array : layout_.arranged(cells, [](std::size_t) { return Key{}; }, node_at)) {
    const auto statement = [=, team = layout_.team](Loop& loop, const Names& values) {
      const std::string value = form ? form(values[0]) : values[0];
      if (team == 1) {
        return fmt::format("{}[{}] = {};", matrix, loop.tables().varying(array), value);
      }
      std::vector<int> places(array.begin(), array.end());
      places.resize(loop.packs() * team, -1);
      return fmt::format("scatter({}, tables.indices + {}, {});", matrix,
                         loop.cell(loop.tables().add_indices(places)), value);
    };
    results.push_back(
        {{mapped(array, [&](std::size_t cell) -> std::size_t { return node_at(cell); })},
         statement});
  }
  return results;
}

}  // namespace episweep
