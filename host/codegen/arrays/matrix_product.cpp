#include "host/codegen/arrays/matrix_product.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <iterator>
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
  std::string sizes;  // its template's arguments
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

using Piece = std::pair<bool, std::size_t>;  // whether it is a run, and its first cell
using Pieces = std::map<Piece, std::vector<double>>;

/// Takes one pack's entries out in pieces, each time the one that has the most. A run of cells must
/// lie in one array, since what lies beside that may not be computed yet.
Pieces pieces_of(std::vector<Weights> rows, const std::function<bool(std::size_t)>& can_run) {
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
  Pieces chosen;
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
  return chosen;
}

/// A piece that every pack has costs about half as much as one that must be counted. So the packs
/// are all given as many of each kind as most of them have, if need be with zeros for weights.
Form in_pieces(const std::vector<Pieces>& packs, std::size_t team) {
  constexpr std::size_t most_for_all = 12;
  std::array<std::vector<std::vector<Pieces::value_type>>, 2> kinds;
  std::array<std::size_t, 2> usual{};
  bool has_more = false;
  for (const std::size_t kind : {0U, 1U}) {
    Items counts;
    for (const Pieces& pieces : packs) {
      std::ranges::copy_if(pieces, std::back_inserter(kinds.at(kind).emplace_back()),
                           [&](const auto& one) { return one.first.first == (kind == 1); });
      counts.push_back(kinds.at(kind).back().size());
    }
    std::ranges::sort(counts);
    const std::size_t median = counts[counts.size() / 2];
    usual.at(kind) = std::min(counts.back() <= median + 2 ? counts.back() : median, most_for_all);
    has_more = has_more || counts.back() > usual.at(kind);
  }
  Form form{.sizes = fmt::format("{}, {}, {}", usual[0], usual[1], has_more)};
  for (std::size_t pack = 0; pack < packs.size(); ++pack) {
    const auto add = [&](std::size_t kind, std::size_t first, std::size_t end) {
      const auto& own = kinds.at(kind)[pack];
      const auto& some = *std::ranges::find_if_not(
          kinds.at(kind), [&](const auto& list) { return list.empty() && end > 0; });
      for (std::size_t i = first; i < end; ++i) {
        form.indices.push_back(static_cast<int>((i < own.size() ? own[i] : some[0]).first.second));
        std::ranges::copy(i < own.size() ? own[i].second : std::vector<double>(team),
                          std::back_inserter(form.numbers));
      }
    };
    add(0, 0, usual[0]);
    add(1, 0, usual[1]);
    for (std::size_t kind = 0; has_more && kind < std::min<std::size_t>(team, 2); ++kind) {
      const std::size_t end = std::max(kinds.at(kind)[pack].size(), usual.at(kind));
      form.indices.push_back(static_cast<int>(end - usual.at(kind)));
      add(kind, usual.at(kind), end);
    }
  }
  return form;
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
  std::vector<Pieces> pieces;
  for (auto first = rows.begin(); first != rows.end();
       first += static_cast<std::ptrdiff_t>(team_)) {
    pieces.push_back(pieces_of({first, first + static_cast<std::ptrdiff_t>(team_)}, can_run));
  }
  Form form = in_pieces(pieces, team_);
  std::size_t best = 0;
  double least = 3.5 * static_cast<double>(form.indices.size());
  for (const std::size_t block : Items{1, 2, 4, 6, 8}) {
    const bool fits = block == 1 ? packs == 1 : block <= packs + 1;
    if (const double cost = fits ? cost_in_blocks(rows, block, team_) : least; cost < least) {
      best = block;
      least = cost;
    }
  }
  function_ = best > 0 ? "block_sums" : "piece_sums";
  if (best > 0) {
    form = in_blocks(rows, best, team_);
    const std::size_t columns = *columns_of(rows).rbegin() + 1;
    const bool is_full = form.indices.size() == (packs + best - 1) / best * (columns + 1);
    form.sizes = fmt::format("{}, {}", best, is_full ? columns : 0);
    form.indices.resize(is_full ? 0 : form.indices.size());
  }
  sizes_ = fmt::format("{}, {}", packs, form.sizes);
  numbers_ = tables.add_numbers(form.numbers);
  indices_ = tables.add_indices(form.indices);
}

void MatrixProduct::print(Loop& loop, const Space& space, std::string_view how,
                          const std::string& start, const std::string& out,
                          std::string_view twin) const {
  if (is_total()) {
    loop.add(
        fmt::format("{} = tables.total<Weighing::{}, {}>({}, {}, [&](int j) EPISWEEP_INLINED {{ "
                    "return {}; }});",
                    out, how, totalled_.size(), numbers_, start,
                    space.at(loop.tables().varying(totalled_, "j"))));
  } else {
    loop.add(fmt::format("tables.{}<Weighing::{}, {}, {}>({}, {}, {}, {}, &{});", function_, how,
                         twin, sizes_, numbers_, indices_, start, loop.shown(space, first_, last_),
                         out));
  }
}

}  // namespace episweep
