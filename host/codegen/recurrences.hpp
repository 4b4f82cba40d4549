// Breaks the equations into series, each of which follows from earlier ones by one recurrence.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <vector>

#include "host/model/algebra/graph.hpp"

namespace episweep {

/// A series' place in `Recurrences::series`.
using SeriesId = std::size_t;

/// constant + sum of coefficient*series, where the constant and coefficients are fixed in time.
struct LinearForm {
  struct Term {
    SeriesId series;
    NodeId coefficient;
  };

  NodeId constant = 0;
  std::vector<Term> terms;
};

/// Forms of different classes go in different arrays, since a long one would have the others padded
/// to its length. Terms with numbers for coefficients do not count, as they can go in a matrix.
std::uint64_t size_class(const Graph& graph, const LinearForm& form);

constexpr int unbounded_degree = 1000;

struct Series {
  enum class Rule : std::uint8_t {
    state,
    time,
    linear,  // `form`
    gate,    // u, or 0 unless `constant` holds
    not_below_zero,
    product,       // u*v
    square,        // u^2
    quotient,      // form/v
    moving_power,  // v^exponent, where u is its logarithm
    power,         // u^constant
    function,      // `op` of u, where v is the helper of its recurrence
    companion,     // filled by the function before it
  };

  Rule rule = Rule::state;
  SeriesId u = 0;
  SeriesId v = 0;
  LinearForm form;
  NodeId constant = 0;
  int degree = unbounded_degree;  // as a polynomial in t
  SeriesId exponent = 0;
  Op op = Op::constant;
  /// Those of `u`, `v` and `exponent` that its rule reads.
  [[nodiscard]] std::vector<SeriesId> operands() const;

  /// How its terms come about.
  enum class Work : std::uint8_t {
    sum,          // from the same term of others
    selection,    // from the same term of one other, or zero
    convolution,  // from all the earlier terms of others
    recursion,    // from its own earlier terms too
  };
  [[nodiscard]] Work work() const;
  [[nodiscard]] bool convolves() const {
    return work() == Work::convolution || work() == Work::recursion;
  }
  [[nodiscard]] Function::AtZero at_zero() const;
};

struct Recurrences {
  std::vector<Series> series;         // the states first
  std::vector<LinearForm> rates;      // one for each state
  NodeIds leading;                    // a literal factor that has been taken out of each rate, or 1
  std::vector<LinearForm> watched;    // in series that are not themselves linear
  std::map<NodeId, SeriesId> stored;  // the series of every function's argument, among others

  /// About how many vector operations one step of this order takes.
  [[nodiscard]] std::size_t operations(const Graph& graph, int order) const;

  /// Those whose earlier terms all go into the sum of a product or a quotient.
  [[nodiscard]] std::set<SeriesId> paired_series() const;

  /// The series besides the states that the watched expressions are made of.
  [[nodiscard]] std::set<SeriesId> followed_series() const;

  /// How many series must be kept whole for later orders, which decides a GPU thread's registers.
  [[nodiscard]] std::size_t kept_series() const;
};

/// Writes a*x + b*y as a*(x + (b/a)*y) where a is a literal. If series are not scaled, a/(k + 1) is
/// then a literal too, which saves each such state one operation an order.
void take_out_literals(Graph& graph, Recurrences& recurrences);

/// The nodes have their coefficients first (see factoring.hpp). Each of `kept` gets a stored
/// series.
Recurrences derive_recurrences(Graph& graph, const NodeIds& rates, const NodeIds& watched,
                               const NodeIds& kept = {});

}  // namespace episweep
