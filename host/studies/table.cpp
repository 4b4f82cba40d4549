#include "host/studies/table.hpp"

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace episweep {
namespace {

class ColumnSink : public TableSink {
 public:
  explicit ColumnSink(std::size_t width) : columns(width) {}

  void text(std::string_view cell) override { add(std::string(cell)); }
  void count(std::uint64_t value) override { add(value); }
  void number_of_width(double value, std::size_t /*width*/) override { add(value); }
  void finish() override {}

  std::vector<std::vector<Cell>> columns;

 private:
  template <class Content>
  void add(Content content) {
    columns[cells_++ % columns.size()].emplace_back(std::move(content));
  }

  std::size_t cells_ = 0;
};

}  // namespace

std::vector<std::vector<Cell>> Table::columns() const {
  ColumnSink sink(headings.size());
  write(sink);
  return std::move(sink.columns);
}

}  // namespace episweep
