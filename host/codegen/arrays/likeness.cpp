#include "host/codegen/arrays/likeness.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace episweep {
namespace {

std::uint64_t hashed(std::uint64_t a, std::uint64_t b) {
  const std::uint64_t sum = (a + 1) * 0x9E3779B97F4A7C15 + b;
  return (sum ^ (sum >> 29U)) * 0xBF58476D1CE4E5B9;
}

}  // namespace

Likeness::Likeness(const Graph& graph, const std::vector<Items>& state_arrays) {
  const Packing states(1, state_arrays);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node node = graph[id];
    const auto op = static_cast<std::uint64_t>(node.op);
    if (operand_count(node.op) == 0) {
      const bool in_array = node.op == Op::state && states.has(node.index);
      entries_.push_back({hashed(op, in_array ? states.array_of(node.index) + 1 : 0),
                          in_array ? states.cell(node.index) : node.index});
      continue;
    }
    // Of a moving node, all coefficients are alike.
    const auto operand = [&](NodeId one) {
      return graph[one].varies < node.varies ? Entry{0, 0, SIZE_MAX} : entries_[one];
    };
    Entry a = operand(node.a);
    Entry b = operand(node.b);
    const Entry& nearer = std::tie(a.height, a.rank) < std::tie(b.height, b.rank) ? a : b;
    Entry entry{0, nearer.rank, nearer.height + 1};
    if (node.op == Op::add || node.op == Op::subtract) {
      const auto bits = [](const Entry& one) {
        return one.terms != 0 ? one.terms : std::uint64_t{1} << (one.form >> 58U);
      };
      entry.terms = bits(a) | bits(b);
      entry.form = hashed(entry.terms, 0);
    } else {
      if (node.op == Op::multiply && a.form > b.form) {
        std::swap(a, b);
      }
      entry.form = hashed(hashed(op, a.form), b.form);
    }
    entries_.push_back(entry);
  }
}

}  // namespace episweep
