#include "host/codegen/arrays/matrix_product.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <set>
#include <span>
#include <utility>

namespace episweep {
namespace {

/// A form of the matrix, as kernels/tables.hpp reads it.
struct Form {
  std::vector<double> numbers;
  std::vector<int> indices;
  double cost = 0;  // in loads
};

double weight_at(const Weights& row, std::size_t cell) {
  const auto found = row.find(cell);
  return found == row.end() ? 0 : found->second;
}

std::set<std::size_t> columns_of(std::span<const Weights> rows) {
  std::set<std::size_t> columns;
  for (const Weights& row : rows) {
    for (const auto& [cell, weight] : row) {
      columns.insert(cell);
    }
  }
  return columns;
}

std::span<const Weights> rows_from(std::span<const Weights> rows, std::size_t first,
                                   std::size_t count) {
  return rows.subspan(first, std::min(count, rows.size() - first));
}

/// Each column takes a load for its place, one for its value, and one for each pack of weights.
double cost_in_blocks(std::span<const Weights> rows, std::size_t block, std::size_t team) {
  double cost = 0;
  for (std::size_t first = 0; first < rows.size(); first += block * team) {
    cost +=
        static_cast<double>(columns_of(rows_from(rows, first, block * team)).size() * (block + 2));
  }
  return cost;
}

Form in_blocks(std::span<const Weights> rows, std::size_t block, std::size_t team) {
  Form form;
  for (std::size_t first = 0; first < rows.size(); first += block * team) {
    const auto columns = columns_of(rows_from(rows, first, block * team));
    form.indices.push_back(static_cast<int>(columns.size()));
    for (const std::size_t column : columns) {
      form.indices.push_back(static_cast<int>(column));
      for (std::size_t row = first; row < first + block * team; ++row) {
        form.numbers.push_back(row < rows.size() ? weight_at(rows[row], column) : 0);
      }
    }
  }
  return form;
}

/// Takes one pack's entries out in pieces, each time the one that has the most. A run of cells must
/// lie in one array, since what lies beside that may not be computed yet.
void add_pieces(std::vector<Weights> rows, const std::function<bool(std::size_t)>& can_run,
                Form& form) {
  using Piece = std::pair<bool, std::size_t>;  // whether it is a run, and its first cell
  std::map<Piece, std::size_t> counts;
  const auto for_pieces_of = [&](std::size_t member, std::size_t cell, const auto& visit) {
    visit(Piece{false, cell});
    if (rows.size() > 1 && cell >= member && can_run(cell - member)) {
      visit(Piece{true, cell - member});
    }
  };
  for (std::size_t member = 0; member < rows.size(); ++member) {
    for (const auto& [cell, weight] : rows[member]) {
      for_pieces_of(member, cell, [&](Piece piece) { ++counts[piece]; });
    }
  }
  std::map<Piece, std::vector<double>> chosen;
  for (std::size_t least = rows.size(); least > 0; --least) {
    for (const auto& [piece, count] : counts) {
      const bool is_taken = count >= least;
      for (std::size_t member = 0; is_taken && member < rows.size(); ++member) {
        const auto entry = rows[member].extract(piece.second + (piece.first ? member : 0));
        chosen[piece].push_back(entry ? entry.mapped() : 0);
        if (entry) {
          for_pieces_of(member, entry.key(), [&](Piece other) { --counts.at(other); });
        }
      }
    }
  }
  const auto runs = std::ranges::count_if(chosen, [](const auto& one) { return one.first.first; });
  form.indices.insert(form.indices.end(),
                      {static_cast<int>(std::ssize(chosen) - runs), static_cast<int>(runs)});
  for (const auto& [piece, weights] : chosen) {
    form.indices.push_back(static_cast<int>(piece.second));
    form.numbers.insert(form.numbers.end(), weights.begin(), weights.end());
  }
  form.cost += 3.5 * static_cast<double>(chosen.size());
}

}  // namespace

MatrixProduct::MatrixProduct(const std::vector<Weights>& rows, const Packing& sources,
                             KernelTables& tables)
    : team_(sources.team()), first_(SIZE_MAX) {
  for (const std::size_t item : columns_of(rows)) {
    first_ = std::min(first_, sources.pack(item));
    last_ = std::max(last_, sources.pack(item));
  }
  std::vector<Weights> by_cell;
  for (const std::size_t row : sources.filled(items_from(0, rows.size()))) {
    by_cell.emplace_back();
    for (const auto& [item, weight] : rows[row]) {
      by_cell.back()[sources.cell(item) - first_ * team_] = weight;
    }
  }
  rows.size() == 1 ? plan_total(by_cell[0], tables) : plan_product(by_cell, sources, tables);
}

void MatrixProduct::plan_total(const Weights& row, KernelTables& tables) {
  std::vector<double> numbers;
  for (const auto& [cell, weight] : row) {
    if (totalled_.empty() || totalled_.back() != first_ + cell / team_) {
      totalled_.push_back(first_ + cell / team_);
      numbers.resize(numbers.size() + team_);
    }
    numbers[numbers.size() - team_ + cell % team_] = weight;
  }
  numbers_ = tables.add_numbers(numbers);
}

void MatrixProduct::plan_product(const std::vector<Weights>& rows, const Packing& sources,
                                 KernelTables& tables) {
  const std::size_t packs = rows.size() / team_;
  const auto can_run = [&](std::size_t cell) {
    const auto array_at = [&](std::size_t one) {
      return sources.array_of(sources.cells()[first_ * team_ + one]);
    };
    return first_ + (cell + team_ - 1) / team_ <= last_ &&
           array_at(cell) == array_at(cell + team_ - 1);
  };
  Form form;
  for (auto first = rows.begin(); first != rows.end();
       first += static_cast<std::ptrdiff_t>(team_)) {
    add_pieces({first, first + static_cast<std::ptrdiff_t>(team_)}, can_run, form);
  }
  std::size_t best = 0;
  double least = form.cost;
  for (const std::size_t block : Items{1, 2, 4, 6, 8}) {
    const bool fits = block == 1 ? packs == 1 : block <= packs + 1;
    if (const double cost = fits ? cost_in_blocks(rows, block, team_) : least; cost < least) {
      best = block;
      least = cost;
    }
  }
  function_ = best > 0 ? "block_sums" : "piece_sums";
  sizes_ = std::to_string(packs);
  if (best > 0) {
    form = in_blocks(rows, best, team_);
    const std::size_t columns = *columns_of(rows).rbegin() + 1;
    const bool is_full = form.indices.size() == (packs + best - 1) / best * (columns + 1);
    sizes_ += fmt::format(", {}, {}", best, is_full ? columns : 0);
    form.indices.resize(is_full ? 0 : form.indices.size());
  }
  numbers_ = tables.add_numbers(form.numbers);
  indices_ = tables.add_indices(form.indices);
}

void MatrixProduct::print(Loop& loop, const Space& space, std::string_view how,
                          const std::string& start, const std::string& out) const {
  if (!totalled_.empty()) {
    loop.add(
        fmt::format("{} = tables.total<Weighing::{}, {}>({}, {}, [&](int j) EPISWEEP_INLINED {{ "
                    "return {}; }});",
                    out, how, totalled_.size(), numbers_, start,
                    space.at(loop.tables().varying(totalled_, "j"))));
  } else {
    loop.add(fmt::format("tables.{}<Weighing::{}, {}>({}, {}, {}, {}, &{});", function_, how,
                         sizes_, numbers_, indices_, start, loop.shown(space, first_, last_), out));
  }
}

}  // namespace episweep
