#include "host/interface/caller.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/support/errors.hpp"

namespace episweep {
namespace {

constexpr std::size_t cells_held = 20'000;
constexpr std::size_t bytes_held = 1U << 16U;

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
  TablePrinter(std::size_t columns, const TextWriter& write, bool aligned)
      : write_(write), aligned_(aligned), columns_(columns), widths_(columns), numeric_(columns) {}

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

  void finish() override { flush(); }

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
    write_(lines);
  }

  const TextWriter& write_;
  bool aligned_;
  std::size_t columns_;
  std::size_t column_ = 0;
  std::string csv_;
  Names cells_;  // waiting for their columns' widths
  std::vector<std::size_t> widths_;
  std::vector<bool> numeric_;
};

}  // namespace

void write_to(std::FILE* file, std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), file) != text.size() || std::fflush(file) != 0) {
    throw_system_error("cannot write the output");
  }
}

void write_table(const Table& table, const TextWriter& write, bool aligned) {
  TablePrinter printer(table.headings.size(), write, aligned);
  printer.texts(table.headings);
  table.write(printer);
}

}  // namespace episweep
