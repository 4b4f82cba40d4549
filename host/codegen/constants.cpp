#include "host/codegen/constants.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

#include "host/codegen/arrays/scalar_steps.hpp"

namespace episweep {

bool all_equal(const Items& items) {
  return std::ranges::count(items, items[0]) == std::ssize(items);
}

std::string Constants::literal(double value, LaneType type) const {
  const bool single = precision_ == Precision::float32;
  if (std::isnan(value)) {
    return "not_a_number()";
  }
  if (std::isinf(value) || (single && std::abs(value) > std::numeric_limits<float>::max())) {
    return fmt::format("{}infinity<{}>()", value > 0 ? "" : "-", type.name);
  }
  std::string digits = single ? number_text(static_cast<float>(value)) : number_text(value);
  if (digits.find_first_of(".e") == std::string::npos) {
    digits += ".0";
  }
  return fmt::format("{}({}{})", type.filler, digits, single ? "F" : "");
}

bool Constants::are_numbers(const Items& nodes) const {
  return std::ranges::all_of(nodes, [&](std::size_t id) { return graph_[id].op == Op::constant; });
}

std::size_t Constants::first_number(const Items& nodes) {
  const auto [place, added] = numbers_.try_emplace(nodes, 0);
  const auto value_of = [&](std::size_t id) { return graph_[id].value; };
  return added ? place->second = tables_.add_numbers(mapped(packing_.filled(nodes), value_of))
               : place->second;
}

std::size_t Constants::first_pack(const Items& nodes) {
  const auto [place, added] = packs_.try_emplace(nodes, 0);
  return added ? place->second = packing_.add(nodes) : place->second;
}

std::string Constants::text(std::size_t node, LaneType type) {
  const Node value = graph_[node];
  if (value.op == Op::constant) {
    return value.data == Data::none
               ? literal(value.value, type)
               : fmt::format("{}(tables.numbers[{}])", type.filler, first_number({node}));
  }
  if (value.op == Op::negate) {
    return negated(text(value.a, type));
  }
  if (value.op == Op::magnitude) {
    return "magnitude(" + text(value.a, type) + ")";
  }
  return fmt::format("c[{}]", first_pack({node}));
}

std::string Constants::text(Loop& loop, const Items& nodes, LaneType type, bool hot) {
  if (all_equal(nodes)) {
    return text(nodes[0], type);
  }
  if (are_numbers(nodes)) {
    return fmt::format("tables.pack<{}>({})", type.name, loop.cell(first_number(nodes)));
  }
  for (const Op op : {Op::negate, Op::magnitude}) {
    if (std::ranges::all_of(nodes, [&](std::size_t id) { return graph_[id].op == op; })) {
      const std::string inner =
          text(loop, mapped(nodes, [&](std::size_t id) -> std::size_t { return graph_[id].a; }),
               type, hot);
      return op == Op::negate ? negated(inner) : "magnitude(" + inner + ")";
    }
  }
  const std::set distinct(nodes.begin(), nodes.end());
  if (hot || 2 * distinct.size() > nodes.size()) {
    return "c[" + loop.pack(first_pack(nodes)) + "]";
  }
  Items missing(distinct.begin(), distinct.end());
  std::erase_if(missing, [&](std::size_t id) { return packing_.has(id); });
  if (!missing.empty()) {
    first_pack(missing);
  }
  return loop.read({packing_, "c[", "]"}, nodes);
}

std::string Constants::in_turn(const Items& nodes) {
  if (all_equal(nodes)) {
    return text(nodes[0]);
  }
  if (are_numbers(nodes)) {
    return fmt::format("real(tables.numbers[{} + i])", first_number(nodes));
  }
  Items missing = nodes;
  std::set<std::size_t> seen;
  std::erase_if(missing,
                [&](std::size_t id) { return packing_.has(id) || !seen.insert(id).second; });
  if (!missing.empty()) {
    first_pack(missing);
  }
  return "cell(c, " +
         tables_.varying(mapped(nodes, [&](std::size_t id) { return packing_.cell(id); })) + ")";
}

}  // namespace episweep
