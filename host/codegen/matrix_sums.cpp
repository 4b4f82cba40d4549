#include "host/codegen/matrix_sums.hpp"

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "host/codegen/arrays/matrix_product.hpp"
#include "host/codegen/summands.hpp"

namespace episweep {
namespace {

constexpr int deepest_product = 8;
constexpr std::size_t most_products = 8;  // that one term is multiplied out into

struct Factor {
  NodeId node;
  bool divides;

  auto operator<=>(const Factor&) const = default;
};

struct Product {
  NodeId constant;
  std::multiset<Factor> factors;
};

using Products = std::vector<Product>;

class MatrixSums {
 public:
  explicit MatrixSums(Graph& graph) : graph_(graph), one_(graph.constant(1)) {}

  /// Nothing if too few of the terms have entries of a matrix.
  std::optional<NodeId> rewritten(const std::vector<Summand>& terms) {
    Products entries;
    NodeId rest = graph_.constant(0);
    for (const auto& [term, negative] : terms) {
      const NodeId whole = negative ? graph_.negate(term) : term;
      const Products parts = graph_[term].data == Data::matrix ? expanded(whole, 0) : Products{};
      const auto has_entry = [&](const Product& part) {
        return graph_[part.constant].data == Data::matrix;
      };
      if (!parts.empty() && std::ranges::all_of(parts, has_entry)) {
        entries.insert(entries.end(), parts.begin(), parts.end());
      } else {
        rest = graph_.add(rest, whole);
      }
    }
    if (entries.size() < long_sum_terms) {
      return std::nullopt;
    }
    return graph_.add(rest, factored(std::move(entries)));
  }

 private:
  /// Only a sum of matrices is multiplied out, as in (home[a, b] + open*school[a, b])*I[b].
  Products expanded(NodeId id, int depth) {
    const Node node = graph_[id];
    if (node.op == Op::constant) {
      return {{id, {}}};
    }
    const bool adds = (node.op == Op::add || node.op == Op::subtract) &&
                      graph_[node.a].data == Data::matrix && graph_[node.b].data == Data::matrix;
    const bool multiplies = (node.op == Op::multiply || node.op == Op::divide) && node.a != node.b;
    Products result;
    if (depth < deepest_product && (adds || node.op == Op::negate)) {
      result = expanded(node.b, depth + 1);
      for (Product& part : result) {
        part.constant = node.op == Op::add ? part.constant : graph_.negate(part.constant);
      }
      std::ranges::copy(adds ? expanded(node.a, depth + 1) : Products{},
                        std::back_inserter(result));
    } else if (depth < deepest_product && multiplies) {
      result = multiplied(expanded(node.a, depth + 1), node, depth);
    }
    return result.empty() || result.size() > most_products ? Products{{one_, {{id, false}}}}
                                                           : result;
  }

  Products multiplied(const Products& left, const Node& node, int depth) {
    const bool divides = node.op == Op::divide;
    Products right = expanded(node.b, depth + 1);
    if (divides && right.size() > 1) {
      right = {{one_, {{node.b, false}}}};
    }
    Products result;
    for (const Product& a : left) {
      for (const Product& b : right) {
        result.push_back({graph_.make(node.op, a.constant, b.constant), a.factors});
        for (const Factor factor : b.factors) {
          result.back().factors.insert({factor.node, factor.divides != divides});
        }
      }
    }
    return result;
  }

  NodeId times(NodeId value, Factor factor) {
    if (factor.divides && !graph_.moves(factor.node)) {
      return graph_.multiply(graph_.divide(one_, factor.node), value);
    }
    return graph_.make(factor.divides ? Op::divide : Op::multiply, value, factor.node);
  }

  NodeId node_of(const Product& product) {
    NodeId coefficient = one_;
    NodeId moving = one_;
    for (const bool divisors : {false, true}) {
      for (const Factor factor : product.factors) {
        NodeId& part = graph_.moves(factor.node) ? moving : coefficient;
        part = factor.divides == divisors ? times(part, factor) : part;
      }
    }
    return graph_.multiply(product.constant, graph_.multiply(coefficient, moving));
  }

  /// Takes out the commonest factor, again and again, as Horner's rule does.
  NodeId factored(Products terms) {
    NodeId sum = graph_.constant(0);
    while (terms.size() >= long_sum_terms) {
      std::map<Factor, std::size_t> counts;
      for (const Product& term : terms) {
        for (const Factor factor : std::set(term.factors.begin(), term.factors.end())) {
          ++counts[factor];
        }
      }
      const auto commonest =
          std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; });
      if (commonest == counts.end() || commonest->second < long_sum_terms) {
        break;
      }
      Products with;
      for (Product& term : std::exchange(terms, {})) {
        const bool has_it = !term.factors.extract(commonest->first).empty();
        (has_it ? with : terms).push_back(std::move(term));
      }
      sum = graph_.add(sum, times(factored(std::move(with)), commonest->first));
    }
    for (const Product& term : terms) {
      sum = graph_.add(sum, node_of(term));
    }
    return sum;
  }

  Graph& graph_;
  NodeId one_;
};

}  // namespace

NodeIds with_matrices_apart(Graph& graph, const NodeIds& roots) {
  const auto is_given = [&](NodeId id) {
    return !graph.moves(id) || graph[id].data != Data::matrix;
  };
  const NodeIds nodes = graph.needed_by(roots, is_given);
  auto sums = sums_among(graph, roots, nodes, is_given);
  NodeIds rebuilt(graph.size());
  MatrixSums rewriter(graph);
  for (const NodeId id : nodes) {
    const Node node = graph[id];
    rebuilt[id] = is_given(id) ? id : graph.make(node.op, rebuilt[node.a], rebuilt[node.b]);
    if (const auto sum = sums.find(id); sum != sums.end() && sum->second.size() >= long_sum_terms) {
      for (Summand& term : sum->second) {
        term.node = rebuilt[term.node];
      }
      rebuilt[id] = rewriter.rewritten(sum->second).value_or(rebuilt[id]);
    }
  }
  NodeIds result;
  for (const NodeId root : roots) {
    result.push_back(rebuilt[root]);
  }
  return result;
}

}  // namespace episweep
