#include "host/codegen/arrays/loop.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <vector>

namespace episweep {

Loop::Loop(std::size_t length, std::size_t number, KernelTables& tables)
    : team_(tables.team()),
      packs_((length + team_ - 1) / team_),
      number_(number),
      tables_(tables) {}

std::string Loop::pack(std::size_t first) const {
  return tables_.varying(items_from(first, packs_));
}

std::string Loop::pack(const Packing& packing, const Items& items) const {
  return tables_.varying(packing.packs_of(items).value());
}

std::string Loop::cell(std::size_t first) const {
  return tables_.varying(
      mapped(items_from(0, packs_), [&](std::size_t i) { return first + i * team_; }));
}

std::string Loop::read(const Space& space, const Items& items) {
  const Packing& packing = space.packing;
  if (const auto packs = packing.packs_of(items)) {
    return space.at(tables_.varying(*packs));
  }
  const Items cells =
      mapped(packing.filled(items), [&](std::size_t one) { return packing.cell(one); });
  const auto [least, most] = std::ranges::minmax(cells);
  if (least == most) {
    return fmt::format("from_member({}, {})", space.at(std::to_string(least / team_)),
                       least % team_);
  }
  const std::size_t origin = least / team_ * team_;
  const auto places =
      mapped(cells, [&](std::size_t one) { return static_cast<int>(one - origin); });
  std::vector<int> starts;
  for (std::size_t first = 0; first < places.size(); first += team_) {
    const auto own = std::span(places).subspan(first, team_);
    const auto gap = std::ranges::adjacent_find(own, [](int a, int b) { return b != a + 1; });
    starts.push_back(gap == own.end() ? own[0] : -1);
  }
  const bool has_runs = std::ranges::max(starts) >= 0;
  return fmt::format("{}.at(tables.indices + {}{})", shown(space, least / team_, most / team_),
                     cell(tables_.add_indices(places)),
                     has_runs ? ", tables.indices[" + pack(tables_.add_indices(starts)) + "]" : "");
}

std::string Loop::shown(const Space& space, std::size_t first, std::size_t last) {
  const std::size_t count = last - first + 1;
  std::string source = "&" + space.at(std::to_string(first));
  const auto [known, added] = shown_.try_emplace(fmt::format("{} {}", source, count),
                                                 fmt::format("from{}_{}", number_, shown_.size()));
  const std::string& name = known->second;
  if (added && space.is_call()) {
    source = name + "_copy";
    before_.push_back(fmt::format("Lanes {}[{}];", source, count));
    before_.push_back(fmt::format("{} {{ {}[i] = {}; }}", loop_head(count, team_), source,
                                  space.at(fmt::format("{} + i", first))));
  }
  if (added) {
    before_.push_back(
        fmt::format("const auto {} = shown<{}, {}>({});", name, count, shown_cells_, source));
    shown_cells_ += team_ > 1 ? count * team_ : 0;
    tables_.exchange_cells = std::max(tables_.exchange_cells, shown_cells_);
  }
  return name;
}

void Loop::append_once_to(Names& lines) const {
  lines.insert(lines.end(), before_.begin(), before_.end());
  lines.insert(lines.end(), body_.begin(), body_.end());
}

void Loop::append_to(Names& lines) const {
  if (packs_ == 1 || body_.empty()) {
    append_once_to(lines);
    return;
  }
  lines.insert(lines.end(), before_.begin(), before_.end());
  lines.push_back(loop_head(packs_, team_) + " {");
  for (const std::string& statement : body_) {
    lines.push_back("  " + statement);
  }
  lines.emplace_back("}");
}

/// A GPU's thread unrolls the few turns that its share of an array takes.
std::string loop_head(std::size_t turns, std::size_t team) {
  return fmt::format("{} for (int i = 0; i < {}; ++i)",
                     team > 1 && turns <= 16 ? "EPISWEEP_UNROLL" : "EPISWEEP_NEVER_UNROLL", turns);
}

}  // namespace episweep
