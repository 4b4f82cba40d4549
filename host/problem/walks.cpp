#include "host/problem/walks.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/algebra/functions.hpp"
#include "host/support/hash.hpp"
#include "host/support/random.hpp"

namespace episweep {

std::string Walk::name_of(std::size_t piece) const { return piece_name(name, time_of(piece)); }

double Walk::pieces_before(double time) const {
  return std::max(std::ceil((time - from) / every - 1e-9), 1.0);
}

NodeId Walk::node_in(Graph& graph, const Names& inputs) const {
  const NodeId since = graph.subtract(graph.leaf(Op::time), graph.constant(from));
  const NodeId number = graph.make(Op::floor, graph.divide(since, graph.constant(every)));
  const auto first =
      static_cast<std::size_t>(std::ranges::find(inputs, name_of(0)) - inputs.begin());
  NodeIds values;
  for (std::size_t piece = 0; piece < pieces; ++piece) {
    values.push_back(graph.leaf(Op::input, first + piece));
  }
  // A tree of choices, which is no deeper than the logarithm of the pieces.
  for (std::size_t width = 1; width < pieces; width *= 2) {
    for (std::size_t left = 0; left + width < pieces; left += 2 * width) {
      const NodeId border = graph.constant(static_cast<double>(left + width) - 0.5);
      values[left] =
          chosen(graph, compared(graph, ">", number, border), values[left + width], values[left]);
    }
  }
  return values[0];
}

void Walk::walk_on(std::vector<std::vector<double>>& draws, std::span<const double> sds,
                   std::uint64_t seed) const {
  const std::uint64_t key = kernel::keyed(checksum(std::as_bytes(std::span(name))), seed);
  while (draws.size() < pieces) {
    Random random(kernel::keyed(key, draws.size()));
    std::vector<double> next = draws.back();
    for (std::size_t draw = 0; draw < next.size(); ++draw) {
      next[draw] *= kernel::exact::exp(sds[draw] * random.normal());
    }
    draws.push_back(std::move(next));
  }
  draws.resize(pieces);
}

}  // namespace episweep
