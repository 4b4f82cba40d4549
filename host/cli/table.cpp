#include "host/cli/table.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

constexpr std::size_t cells_held = 20'000;
constexpr std::size_t bytes_held = 1U << 16U;

void write(std::FILE* out, std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), out) != text.size()) {
    throw_system_error("cannot write the output");
  }
}

void append_csv(std::string& line, std::string_view cell) {
  if (cell.find_first_of(",\"\n") == std::string_view::npos) {
    line += cell;
    return;
  }
  line += '"';
  for (const char c : cell) {
    line.append(c == '"' ? 2 : 1, c);
  }
  line += '"';
}

}  // namespace

Table::Table(const Names& headings, std::FILE* out, bool as_csv)
    : out_(out),
      aligned_(!as_csv && ::isatty(::fileno(out)) != 0),
      columns_(headings.size()),
      widths_(columns_),
      numeric_(columns_) {
  texts(headings);
}

Table& Table::texts(const Names& cells) {
  for (const auto& cell : cells) {
    text(cell);
  }
  return *this;
}

Table& Table::text(std::string_view cell) {
  const bool last = column_ + 1 == columns_;
  if (aligned_) {
    widths_[column_] = std::max(widths_[column_], character_count(cell));
    cells_.emplace_back(cell);
  } else {
    append_csv(csv_, cell);
    csv_ += last ? '\n' : ',';
  }
  column_ = last ? 0 : column_ + 1;
  if (last && (cells_.size() >= cells_held || csv_.size() >= bytes_held)) {
    flush();
  }
  return *this;
}

Table& Table::number(double value, std::size_t width) {
  const bool single = width == sizeof(float);
  numeric_[column_] = true;
  if (aligned_ && std::isfinite(value)) {
    return text(fmt::format("{:.{}g}", value, single ? 7 : 10));
  }
  return text(single ? number_text(static_cast<float>(value)) : number_text(value));
}

void Table::flush() {
  std::string lines = std::exchange(csv_, {});
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    const std::size_t column = i % columns_;
    const bool last = column + 1 == columns_;
    const std::string gap(widths_[column] - character_count(cells_[i]), ' ');
    lines += numeric_[column] ? gap + cells_[i] : cells_[i] + (last ? "" : gap);
    lines += last ? "\n" : "  ";
  }
  cells_.clear();
  write(out_, lines);
}

void Table::finish() {
  flush();
  if (std::fflush(out_) != 0) {
    throw_system_error("cannot write the output");
  }
}

void print(std::string_view text) { write(stdout, text); }

}  // namespace episweep::cli
