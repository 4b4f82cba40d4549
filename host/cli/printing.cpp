#include "host/cli/printing.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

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

class TablePrinter final : public TableSink {
 public:
  TablePrinter(std::size_t columns, std::FILE* out, bool as_csv)
      : out_(out),
        aligned_(!as_csv && ::isatty(::fileno(out)) != 0),
        columns_(columns),
        widths_(columns),
        numeric_(columns) {}

  void text(std::string_view cell) override {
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
  }

  void count(std::uint64_t value) override { text(std::to_string(value)); }

  void number_of_width(double value, std::size_t width) override {
    const bool single = width == sizeof(float);
    numeric_[column_] = true;
    if (aligned_ && std::isfinite(value)) {
      text(fmt::format("{:.{}g}", value, single ? 7 : 10));
    } else {
      text(single ? number_text(static_cast<float>(value)) : number_text(value));
    }
  }

  void finish() override {
    flush();
    if (std::fflush(out_) != 0) {
      throw_system_error("cannot write the output");
    }
  }

 private:
  void flush() {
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

  std::FILE* out_;
  bool aligned_;
  std::size_t columns_;
  std::size_t column_ = 0;
  std::string csv_;
  Names cells_;  // waiting for their columns' widths
  std::vector<std::size_t> widths_;
  std::vector<bool> numeric_;
};

}  // namespace

void print(const Table& table, std::FILE* out, bool as_csv) {
  TablePrinter printer(table.headings.size(), out, as_csv);
  printer.texts(table.headings);
  table.write(printer);
}

bool prints_to_a_terminal() { return ::isatty(STDOUT_FILENO) != 0; }

void print(std::string_view text) { write(stdout, text); }

}  // namespace episweep::cli
