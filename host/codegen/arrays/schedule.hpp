// Puts statements on arrays into as few loops as what they read allows.
#pragma once

#include <cstddef>
#include <vector>

#include "host/codegen/arrays/packing.hpp"

namespace episweep {

class Schedule {
 public:
  struct Statement {
    std::size_t length;
    std::size_t order;      // within its loop; it is above those of the statements that it reads
    bool is_apart = false;  // a matrix's product, which is a loop of its own
  };

  /// Statements are numbered as they are added.
  std::size_t add(Statement statement);

  /// A read is `in_step` if each element needs only the same element of the source.
  void note_read(std::size_t reader, std::size_t source, bool in_step);

  /// Each statement goes in the latest loop that it can.
  void finish();

  [[nodiscard]] const std::vector<Items>& loops() const { return loops_; }

  /// Whether it is read only in step, and in its own loop.
  [[nodiscard]] bool is_local(std::size_t statement) const { return entries_[statement].is_local; }

 private:
  struct Read {
    std::size_t source;
    bool in_step;
  };

  struct Entry : Statement {
    std::vector<Read> reads;
    std::size_t readers = 0;
    std::size_t stage = 0;  // counted from the last
    bool is_local = true;
  };

  void find_stages();

  std::vector<Entry> entries_;
  std::vector<Items> loops_;
};

}  // namespace episweep
