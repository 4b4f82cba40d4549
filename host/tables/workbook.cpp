// The parts and their meaning are those of ECMA-376, SpreadsheetML.
#include "host/tables/workbook.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <utility>
#include <vector>

#include "host/support/dates.hpp"
#include "host/support/text.hpp"
#include "host/tables/number_formats.hpp"
#include "host/tables/sheet_grid.hpp"
#include "host/tables/workbook_parts.hpp"

namespace episweep {
namespace {

constexpr std::uint32_t most_sheet_rows = 1'048'576;
constexpr std::uint32_t most_sheet_columns = 16'384;

/// Of a string whose runs may each have a font of their own.
std::string rich_text(pugi::xml_node string) {
  std::string text = xml_child(string, "t").child_value();
  for (const pugi::xml_node run : xml_children(string, "r")) {
    text += xml_child(run, "t").child_value();
  }
  return text;
}

std::string quoted_cell(std::string text) {
  text = replaced(std::move(text), "_x000D_", "");  // Excel's spelling of a carriage return
  std::ranges::replace_if(text, [](char c) { return c == '\n' || c == '\r'; }, '\v');
  return text.empty() ? text : '"' + replaced(std::move(text), "\"", "\"\"") + '"';
}

/// The row and the column of B12. One that is not given is 0.
std::pair<std::uint32_t, std::uint32_t> cell_named(std::string_view name) {
  std::uint32_t row = 0;
  std::uint32_t column = 0;
  for (const char c : name) {
    if (c >= 'A' && c <= 'Z') {
      column = std::min(26 * column + static_cast<std::uint32_t>(c - 'A' + 1), most_sheet_rows);
    } else if (c >= '0' && c <= '9') {
      row = std::min(10 * row + static_cast<std::uint32_t>(c - '0'), most_sheet_rows);
    }
  }
  return {row, column};
}

CellRange range_of(pugi::xml_node element) {
  const std::string_view name = element.attribute("ref").value();
  const auto [top, left] = cell_named(name.substr(0, name.find(':')));
  const auto [bottom, right] = cell_named(name.substr(name.find(':') + 1));
  return {top, left, bottom, right};
}

class Workbook {
 public:
  Workbook(std::string_view bytes, const std::string& name, SizeLimit limit)
      : file_(std::filesystem::path(name).filename()),
        parts_(bytes, name, limit),
        book_(parts_.read("xl/workbook.xml")),
        counts_from_1904_(setting("workbookPr", "date1904").as_bool()),
        is_uncomputed_(setting("calcPr", "fullCalcOnLoad").as_bool()),
        is_as_excel_(std::string_view(setting("fileVersion", "appName").value()) == "xl") {
    const pugi::xml_document links = parts_.read("xl/_rels/workbook.xml.rels");
    for (const pugi::xml_node link : links.document_element()) {
      const std::filesystem::path target = link.attribute("Target").value();
      const std::string path = ("/xl" / target).lexically_normal().relative_path().string();
      const std::string_view type = link.attribute("Type").value();
      paths_[link.attribute("Id").value()] = path;
      if (type.ends_with("/sharedStrings")) {
        parts_.read(path, {{"sst", "si", [&](pugi::xml_node string) { add_string(string); }}});
      } else if (type.ends_with("/styles")) {
        read_styles(parts_.read(path).document_element());
      }
    }
  }

  std::string csv(const std::string& wanted) {
    Names all;
    Names filled;
    SheetGrid found;
    for (const pugi::xml_node sheet :
         xml_children(xml_child(book_.document_element(), "sheets"), "sheet")) {
      all.emplace_back(sheet.attribute("name").value());
      const bool visible =
          std::string_view(sheet.attribute("state").as_string("visible")) == "visible";
      if (wanted.empty() ? visible : lower_case(wanted) == lower_case(all.back())) {
        if (SheetGrid grid = grid_of(sheet); !grid.empty()) {
          filled.push_back(all.back());
          found = std::move(grid);
        }
      }
    }
    if (filled.size() > 1) {
      parts_.fail(fmt::format("has cells on the sheets '{}'; name one, as in \"{}#{}\"",
                              joined(filled, "' and '"), file_, filled[0]));
    }
    if (filled.empty()) {
      parts_.fail(wanted.empty()
                      ? "has no cells; is it the right file?"
                      : "has no sheet '" + wanted + "' with cells; " + suggestion(wanted, all));
    }
    std::string().swap(strings_);
    return found.csv([&](std::size_t bytes) { parts_.check_size(bytes); });
  }

 private:
  [[nodiscard]] pugi::xml_attribute setting(std::string_view element, const char* name) const {
    return xml_child(book_.document_element(), element).attribute(name);
  }

  void add_string(pugi::xml_node string) {
    string_offsets_.push_back(static_cast<std::uint32_t>(strings_.size()));
    strings_.append(quoted_cell(rich_text(string))).push_back('\0');
    parts_.check_size(strings_.size());
  }

  void read_styles(pugi::xml_node styles) {
    std::map<int, bool> own;
    for (const pugi::xml_node format : xml_children(xml_child(styles, "numFmts"), "numFmt")) {
      own[format.attribute("numFmtId").as_int()] =
          is_date_format(format.attribute("formatCode").value());
    }
    for (const pugi::xml_node style : xml_children(xml_child(styles, "cellXfs"), "xf")) {
      const int id = style.attribute("numFmtId").as_int();
      dated_styles_.push_back(own.contains(id) ? own[id] : is_built_in_date_format(id));
    }
  }

  /// Excel counts a 29 February 1900, so its days before that are one out. It has no dates before
  /// 1900. XlsxWriter, which signs as Excel, counts those one out too, and other programs do not.
  [[nodiscard]] Date date_of_serial(double days) const {
    using std::chrono::year;
    if (counts_from_1904_) {
      return Date::of(year(1904) / 1 / 1).after(days);
    }
    return Date::of(year(1899) / 12 / (days < 60 && (days > 0 || is_as_excel_) ? 31 : 30))
        .after(days);
  }

  /// Libraries compute nothing. They store no value, or else 0 with a request to compute it all.
  [[nodiscard]] bool lacks_its_value(pugi::xml_node cell) const {
    const std::string_view value = xml_child(cell, "v").child_value();
    const std::string_view type = cell.attribute("t").value();
    return value.empty() ? type != "inlineStr" && (is_uncomputed_ || type != "str")
                         : is_uncomputed_ && type != "s" && parse_number(value) == 0.0;
  }

  [[nodiscard]] std::string content_of(pugi::xml_node cell) const {
    const std::string_view type = cell.attribute("t").as_string("n");
    if (type == "inlineStr") {
      return quoted_cell(rich_text(xml_child(cell, "is")));
    }
    const pugi::xml_text value = xml_child(cell, "v").text();
    if (type == "s" && !value.empty()) {
      const std::size_t place = value.as_uint();
      return place < string_offsets_.size() ? strings_.c_str() + string_offsets_[place]
                                            : "\"#REF!\"";
    }
    const auto number = type == "n" || type == "b" ? parse_number(value.get()) : std::nullopt;
    if (!number) {
      return quoted_cell(value.get());
    }
    const std::size_t style = cell.attribute("s").as_uint();
    const bool is_time_of_day = *number >= 0 && *number < 1;
    const bool dated = style < dated_styles_.size() && dated_styles_[style] && !is_time_of_day &&
                       date_of_serial(*number).is_in_calendar();
    return dated ? '"' + date_of_serial(*number).text() + '"' : number_text(*number);
  }

  void add_row(pugi::xml_node line, std::uint32_t row, SheetGrid& grid) const {
    std::uint32_t column = 0;
    for (const pugi::xml_node cell : xml_children(line, "c")) {
      const std::uint32_t named = cell_named(cell.attribute("r").value()).second;
      column = named > 0 ? named : column + 1;
      if (row == 0 || row > most_sheet_rows || column > most_sheet_columns) {
        parts_.fail("has a cell outside its sheet; save it again, or as CSV");
      }
      const pugi::xml_node formula = xml_child(cell, "f");
      const bool unknown = !formula.empty() && lacks_its_value(cell);
      if ((unknown || is_uncomputed_) &&
          std::string_view(formula.attribute("t").value()) == "array") {
        grid.mark_uncomputed(range_of(formula));
      }
      const std::string content =
          unknown ? quoted_cell(std::string(uncomputed_cell)) : content_of(cell);
      if (!content.empty()) {
        grid.add(row, column, content);
        parts_.check_size(grid.bytes());
      }
    }
  }

  SheetGrid grid_of(pugi::xml_node sheet) {
    const pugi::xml_attribute link = sheet.find_attribute(
        [](pugi::xml_attribute attribute) { return local_name(attribute.name()) == "id"; });
    SheetGrid grid;
    std::uint32_t row = 0;
    const auto add = [&](pugi::xml_node line) {
      row = line.attribute("r").as_uint(row + 1);
      add_row(line, row, grid);
    };
    const auto merge = [&](pugi::xml_node cell) { grid.merge(range_of(cell)); };
    parts_.read(paths_[link.value()],
                {{"sheetData", "row", add}, {"mergeCells", "mergeCell", merge}});
    return grid;
  }

  std::string file_;
  WorkbookParts parts_;
  pugi::xml_document book_;
  bool counts_from_1904_;
  bool is_uncomputed_;
  bool is_as_excel_;
  std::map<std::string, std::string> paths_;  // of the parts, by the ids that the book gives them
  std::string strings_;                       // that cells share, in quotes, each ending in a null
  std::vector<std::uint32_t> string_offsets_;
  std::vector<bool> dated_styles_;
};

}  // namespace

std::string workbook_as_csv(std::string_view bytes, const std::string& name,
                            const std::string& sheet, SizeLimit limit) {
  return Workbook(bytes, name, limit).csv(sheet);
}

}  // namespace episweep
