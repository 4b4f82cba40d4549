#include "host/codegen/arrays/schedule.hpp"

#include <algorithm>
#include <tuple>

namespace episweep {

std::size_t Schedule::add(Statement statement) {
  entries_.push_back({statement, {}});
  return entries_.size() - 1;
}

void Schedule::note_read(std::size_t reader, std::size_t source, bool in_step) {
  in_step = in_step && !entries_[reader].is_apart && !entries_[source].is_apart;
  entries_[reader].reads.push_back({source, in_step});
  ++entries_[source].readers;
}

void Schedule::find_stages() {
  Items open = items_from(0, entries_.size());
  std::erase_if(open, [&](std::size_t i) { return entries_[i].readers > 0; });
  while (!open.empty()) {
    const Entry& reader = entries_[open.back()];
    open.pop_back();
    for (const auto [place, in_step] : reader.reads) {
      Entry& source = entries_[place];
      source.stage = std::max(source.stage, reader.stage + (in_step ? 0 : 1));
      open.insert(open.end(), --source.readers == 0 ? 1 : 0, place);
    }
  }
}

void Schedule::finish() {
  find_stages();
  const auto loop_of = [&](std::size_t i) {
    const Entry& entry = entries_[i];
    return std::tuple(~entry.stage, entry.is_apart ? i + 1 : 0, entry.length);
  };
  Items all = items_from(0, entries_.size());
  sort_by(all, [&](std::size_t i) { return std::pair(loop_of(i), entries_[i].order); });
  for (const std::size_t i : all) {
    if (loops_.empty() || loop_of(loops_.back()[0]) != loop_of(i)) {
      loops_.emplace_back();
    }
    loops_.back().push_back(i);
    entries_[i].is_local = entries_[i].is_local && !entries_[i].is_apart;
    for (const auto [source, in_step] : entries_[i].reads) {
      entries_[source].is_local =
          entries_[source].is_local && in_step && loop_of(source) == loop_of(i);
    }
  }
}

}  // namespace episweep
