#include "host/interface/table.hpp"

#include <cmath>
#include <utility>

#include "host/store/array_schema.hpp"

namespace episweep {
namespace {

class ColumnSink : public TableSink {
 public:
  explicit ColumnSink(const Table& table) : places_(table.headings.size()) {
    auto types = table.types;
    for (const std::string& heading : table.headings) {
      const auto given = types.extract(heading);
      columns.push_back({given ? given.mapped() : CellType::text});
    }
  }

  void text(std::string_view cell) override {
    TypedColumn& column = columns[next_];
    if (column.type == CellType::number) {
      add(parse_number(cell).value_or(std::nan("")), column.type);
      return;
    }
    const auto [place, is_new] = places_[next_].try_emplace(std::string(cell), column.texts.size());
    column.texts.insert(column.texts.end(), is_new ? 1 : 0, place->first);
    add(static_cast<double>(place->second), cell.empty() ? CellType::text : column.type);
  }

  void count(std::uint64_t value) override { add(static_cast<double>(value), CellType::whole); }
  void number_of_width(double value, std::size_t /*width*/) override {
    add(value, CellType::number);
  }
  void finish() override {}

  std::vector<TypedColumn> columns;

 private:
  void add(double value, CellType type) {
    columns[next_].type = type;
    columns[next_].values.push_back(value);
    next_ = (next_ + 1) % columns.size();
  }

  std::size_t next_ = 0;
  std::vector<std::map<std::string, std::size_t>> places_;
};

}  // namespace

std::vector<TypedColumn> Table::columns() const {
  ColumnSink sink(*this);
  write(sink);
  return std::move(sink.columns);
}

CellType type_of_index(const Names& labels) {
  return type_of_labels(labels) == hdf5::Type::text ? CellType::text : CellType::whole;
}

std::map<std::string, CellType> types_of(const Description& description) {
  std::map<std::string, CellType> types;
  for (const ResultAxis& axis : description.axes) {
    types[axis.name] = axis.labels.empty() ? CellType::number : CellType::text;
  }
  for (const ResultAxis& group : description.groups) {
    types[group.name] = type_of_index(group.labels);
  }
  return types;
}

}  // namespace episweep
