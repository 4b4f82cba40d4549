// Prints one loop over the packs of some arrays of equal length, and what its statements read.
#pragma once

#include <cstddef>
#include <string>

#include "host/codegen/arrays/packing.hpp"
#include "host/codegen/tables.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// An array of packs in generated code.
struct Space {
  const Packing& packing;
  std::string before;  // the number of a pack, as in "x["
  std::string after;   // as in "][k]"

  /// Its packs are what a function returns, and lie nowhere in memory.
  [[nodiscard]] bool is_call() const { return before.ends_with('('); }
  [[nodiscard]] std::string at(const std::string& pack) const { return before + pack + after; }
};

class Loop {
 public:
  /// Loops of one function have different numbers.
  Loop(std::size_t length, std::size_t number, KernelTables& tables);

  [[nodiscard]] std::size_t packs() const { return packs_; }
  [[nodiscard]] KernelTables& tables() const { return tables_; }

  /// The pack that each turn has, of an array that begins at `first`.
  [[nodiscard]] std::string pack(std::size_t first) const;

  /// The same for items that lie in whole packs.
  [[nodiscard]] std::string pack(const Packing& packing, const Items& items) const;

  /// The place in a table of each turn's first cell.
  [[nodiscard]] std::string cell(std::size_t first) const;

  /// The value of an item for each element.
  std::string read(const Space& space, const Items& items);

  /// The name of a kernel::Cells for the packs from `first` to `last`.
  std::string shown(const Space& space, std::size_t first, std::size_t last);

  void add(std::string statement) { body_.push_back(std::move(statement)); }

  /// A loop of one turn has no braces, so what it declares stays in scope.
  void append_to(Names& lines) const;

  /// Appends the statements with no loop round them.
  void append_once_to(Names& lines) const;

 private:
  std::size_t team_;
  std::size_t packs_;
  std::size_t number_;
  KernelTables& tables_;
  std::map<std::string, std::string> shown_;
  std::size_t shown_cells_ = 0;
  Names before_;
  Names body_;
};

/// The head of a loop with this many turns.
std::string loop_head(std::size_t turns, std::size_t team);

}  // namespace episweep
