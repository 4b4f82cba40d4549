// The two layouts. A small model has a row in each lane. In a model with groups a `team` of lanes
// shares one row: a whole vector on a CPU, and some threads of a warp on a GPU.
//
// Every array is then cut into packs, with a cell for each member of the team, and the sizes in
// `Model` count packs. The last element of an array fills the rest of its pack, so every lane
// computes something real. What belongs to the whole row, such as its clock, is alike in all its
// lanes. So the methods are the same in both layouts, but that they use these functions to go from
// a row's groups to the row. With a team of one, these do nothing.
//
// On a GPU all the members must call them, and `any`. So no call may stand in an arm of
// `mask ? a : b` if the mask differs between groups.
#pragma once

#include "kernels/lanes/lanes.hpp"

namespace episweep::kernel {

template <int Count>
constexpr int packs_for = (Count + team - 1) / team;

/// Joins what the members have, by an operation that is commutative.
template <class Value, class Join>
EPISWEEP_KERNEL Value across_team(Value x, Join join) {
  EPISWEEP_ALWAYS_UNROLL
  for (int bit = 1; bit < team; bit *= 2) {
    x = join(x, from_partner(x, bit));
  }
  return x;
}

/// The rows for which it holds in some group, and those for which it holds in all.
template <class AnyMask>
EPISWEEP_KERNEL AnyMask somewhere(AnyMask mask) {
  if constexpr (lanes == 1) {
    return any(mask);
  } else {
    return across_team(mask, [](AnyMask a, AnyMask b) EPISWEEP_INLINED { return a | b; });
  }
}

template <class AnyMask>
EPISWEEP_KERNEL AnyMask throughout(AnyMask mask) {
  if constexpr (lanes == 1) {
    return !any(!mask);
  } else {
    return across_team(mask, [](AnyMask a, AnyMask b) EPISWEEP_INLINED { return a & b; });
  }
}

/// With a NaN the members could come to differ, so the first decides.
template <class Value>
EPISWEEP_KERNEL Value row_largest(Value x) {
  return from_member(across_team(x, [](Value a, Value b) EPISWEEP_INLINED { return larger(a, b); }),
                     0);
}

template <class Value>
EPISWEEP_KERNEL Value row_least(Value x) {
  return from_member(
      across_team(x, [](Value a, Value b) EPISWEEP_INLINED { return smaller(a, b); }), 0);
}

template <class Value>
EPISWEEP_KERNEL Value row_sum(Value x) {
  return across_team(x, [](Value a, Value b) EPISWEEP_INLINED { return a + b; });
}

/// Cell j of an array, in all the lanes of its row.
template <class Value>
EPISWEEP_KERNEL Value cell(const Value* packs, int j) {
#if defined(EPISWEEP_TEAM) && !defined(__CUDACC__)
  return same_bits<Value>(whole(reinterpret_cast<const Word*>(packs)[j]));
#else
  return from_member(packs[j / team], j % team);
#endif
}

/// The cell of a pack that a lane has.
EPISWEEP_KERNEL int cell_in(int pack, int lane) { return pack * team + member_in(lane); }

/// number(cell) for each cell of a pack.
template <class Number>
EPISWEEP_KERNEL Real of_cells(int pack, Number number) {
  Real values = real(number(cell_in(pack, 0)));
  EPISWEEP_ALWAYS_UNROLL
  for (int lane = 1; lane < (team > 1 ? lanes : 1); ++lane) {
    set_lane(values, lane, static_cast<Scalar>(number(cell_in(pack, lane))));
  }
  return values;
}

/// Whether a cell only fills its pack, where number(cell) is the element that each holds.
template <class Number>
EPISWEEP_KERNEL bool is_filling(int cell, Number number) {
  return cell % team != 0 && number(cell) == number(cell - 1);
}

/// The order of one array of `Size` elements. `cell_of` is also asked for the one past the last.
template <int Size>
struct OneArray {
  static constexpr int size = Size;
  static constexpr int packs = packs_for<Size>;

  static EPISWEEP_KERNEL int cell_of(int j) { return j < Size ? j : packs * team; }
  static EPISWEEP_KERNEL bool couples(int /*pack*/, int /*column*/) { return true; }
  static constexpr bool is_listed = false;
};

/// The same for a model's states, which are several arrays.
template <class Model>
struct StateOrder {
  static constexpr int size = Model::state_count;
  static constexpr int packs = Model::states;

  static EPISWEEP_KERNEL int cell_of(int j) { return Model::state_cell(j); }
  static EPISWEEP_KERNEL bool couples(int pack, int column) { return Model::couples(pack, column); }

  /// A large model lists the packs that each column couples, above its diagonal and then below.
  static constexpr bool is_listed = is_looped;
  static EPISWEEP_KERNEL int listed(int j) { return Model::coupled(j); }
};

/// Where element j of such an order lies.
template <class Order>
struct Place {
  int cell;
  int pack;
  int end;  // of the members that hold it

  explicit EPISWEEP_KERNEL Place(int j)
      : cell(team > 1 ? Order::cell_of(j) : j),
        pack(cell / team),
        end(team > 1 ? Order::cell_of(j + 1) - pack * team : 1) {}

  /// Its pack, with `value` in the lanes of this element, and in those before it or after it.
  [[nodiscard]] EPISWEEP_KERNEL Real with(Real value, Real old) const {
    return team > 1 ? before(old, after(old, value)) : value;
  }

  [[nodiscard]] EPISWEEP_KERNEL Real before(Real value, Real old) const {
    return team > 1 ? (members() < whole(cell % team) ? value : old) : old;
  }

  [[nodiscard]] EPISWEEP_KERNEL Real after(Real value, Real old) const {
    return team > 1 ? (members() >= whole(end) ? value : old) : old;
  }
};

}  // namespace episweep::kernel
