// What generated code reads that is fixed in time: literals, numbers in its tables, and the
// constants that are computed once for each row.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>

#include "host/codegen/arrays/loop.hpp"
#include "host/model/algebra/graph.hpp"
#include "host/problem/solver.hpp"

namespace episweep {

/// The type of the lanes that some code computes in.
struct LaneType {
  std::string_view name;
  std::string_view filler;  // the function that puts a number in every lane
};

constexpr LaneType real_lanes{"Real", "real"};
constexpr LaneType any_lanes{"Lanes", "filled<Lanes>"};
constexpr LaneType narrow_lanes{"Narrow", "narrow"};

class Constants {
 public:
  Constants(const Graph& graph, Precision precision, KernelTables& tables)
      : graph_(graph), precision_(precision), tables_(tables), packing_(tables.team()) {}

  /// One node, in every lane.
  std::string text(std::size_t node, LaneType type = real_lanes);

  /// A node for each element of the loop. If most are repeats, as in a Jacobian, a row keeps each
  /// once and looks it up, unless the loop is `hot`.
  std::string text(Loop& loop, const Items& nodes, LaneType type = real_lanes, bool hot = false);

  /// Node number `i`, in every lane.
  std::string in_turn(const Items& nodes);

  /// Of the row's constants, in the array `c`.
  [[nodiscard]] const Packing& packing() const { return packing_; }

 private:
  [[nodiscard]] std::string literal(double value, LaneType type) const;
  [[nodiscard]] bool are_numbers(const Items& nodes) const;
  std::size_t first_number(const Items& nodes);
  std::size_t first_pack(const Items& nodes);

  const Graph& graph_;
  Precision precision_;
  KernelTables& tables_;
  Packing packing_;
  std::map<Items, std::size_t> numbers_;
  std::map<Items, std::size_t> packs_;
};

bool all_equal(const Items& items);

}  // namespace episweep
