// The parts and their meaning are those of ECMA-376, SpreadsheetML.
#include "host/tables/workbook.hpp"

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <filesystem>
#include <map>
#include <memory>
#include <pugixml.hpp>
#include <utility>
#include <vector>

#include "host/support/dates.hpp"
#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_sheet_rows = 1'048'576;
constexpr std::size_t most_sheet_columns = 16'384;

/// Some programs give every element a prefix.
std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent) {
    found.insert(found.end(), local_name(node.name()) == name ? 1 : 0, node);
  }
  return found;
}

pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return local_name(node.name()) == name; });
}

/// Of a string whose runs may each have a font of their own.
std::string rich_text(pugi::xml_node string) {
  std::string text = child(string, "t").child_value();
  for (const pugi::xml_node run : children(string, "r")) {
    text += child(run, "t").child_value();
  }
  return text;
}

std::string quoted_cell(std::string text) {
  std::ranges::replace_if(text, [](char c) { return c == '\n' || c == '\r'; }, ' ');
  return text.empty() ? text : '"' + replaced(std::move(text), "\"", "\"\"") + '"';
}

/// Whether a number format shows a day or a year, outside its quotes and brackets.
bool shows_a_date(std::string_view format) {
  char closing = 0;
  for (std::size_t at = 0; at < format.size(); ++at) {
    const char c = format[at];
    if (closing != 0) {
      closing = c == closing ? '\0' : closing;
    } else if (c == '"' || c == '[') {
      closing = c == '[' ? ']' : c;
    } else if (c == '\\' || c == '_' || c == '*') {
      ++at;
    } else if (c == 'd' || c == 'D' || c == 'y' || c == 'Y') {
      return true;
    }
  }
  return false;
}

using SheetCells = std::map<std::pair<std::size_t, std::size_t>, std::string>;  // by row and column

class Workbook {
 public:
  Workbook(std::string_view bytes, std::string name, SizeLimit limit)
      : name_(std::move(name)), limit_(limit) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    archive_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (!archive_) {
      zip_source_free(source);
      fail("is damaged or cut short; save it again");
    }
    if (zip_name_locate(archive_.get(), "xl/workbook.xml", 0) < 0) {
      fail("is an archive, but no .xlsx workbook; save the table as .xlsx or as CSV");
    }
    book_ = part("xl/workbook.xml");
    const auto links = part("xl/_rels/workbook.xml.rels");
    for (const pugi::xml_node link : links->document_element()) {
      const std::filesystem::path target = link.attribute("Target").value();
      const std::string path = ("/xl" / target).lexically_normal().relative_path().string();
      const std::string_view type = link.attribute("Type").value();
      paths_[link.attribute("Id").value()] = path;
      if (type.ends_with("/sharedStrings")) {
        read_strings(part(path)->document_element());
      } else if (type.ends_with("/styles")) {
        read_styles(part(path)->document_element());
      }
    }
  }

  std::string csv(const std::string& wanted) {
    Names all;
    Names filled;
    SheetCells found;
    for (const pugi::xml_node sheet :
         children(child(book_->document_element(), "sheets"), "sheet")) {
      all.emplace_back(sheet.attribute("name").value());
      const bool visible =
          std::string_view(sheet.attribute("state").as_string("visible")) == "visible";
      if (wanted.empty() ? visible : lower_case(wanted) == lower_case(all.back())) {
        if (SheetCells cells = cells_of(sheet); !cells.empty()) {
          filled.push_back(all.back());
          found = std::move(cells);
        }
      }
    }
    if (filled.size() > 1) {
      fail(fmt::format("has cells on the sheets '{}'; name one, as in \"{}#{}\"",
                       joined(filled, "' and '"), std::filesystem::path(name_).filename().string(),
                       filled[0]));
    }
    if (filled.empty()) {
      fail(wanted.empty() ? "has no cells; is it the right file?"
                          : "has no sheet '" + wanted + "' with cells; " + suggestion(wanted, all));
    }
    return text_of(found);
  }

 private:
  [[noreturn]] void fail(const std::string& problem) const {
    throw InputError("'" + name_ + "' " + problem);
  }

  /// The limit holds for all that is unpacked together.
  void spend(std::size_t bytes) { limit_.check(spent_ += bytes, name_); }

  std::unique_ptr<pugi::xml_document> part(const std::string& path) {
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
        zip_fopen(archive_.get(), path.c_str(), ZIP_FL_NOCASE), &zip_fclose);
    std::string xml;
    std::array<char, 65536> piece{};
    zip_int64_t count = -1;
    while (file && (count = zip_fread(file.get(), piece.data(), piece.size())) > 0) {
      spend(static_cast<std::size_t>(count));
      xml.append(piece.data(), static_cast<std::size_t>(count));
    }
    auto document = std::make_unique<pugi::xml_document>();
    if (count < 0 || !document->load_buffer(xml.data(), xml.size(),
                                            pugi::parse_default | pugi::parse_ws_pcdata_single)) {
      fail("is damaged in its part '" + path + "'; save it again, or as CSV");
    }
    return document;
  }

  void read_strings(pugi::xml_node strings) {
    for (const pugi::xml_node string : children(strings, "si")) {
      strings_.push_back(rich_text(string));
    }
  }

  void read_styles(pugi::xml_node styles) {
    std::map<int, bool> own;
    for (const pugi::xml_node format : children(child(styles, "numFmts"), "numFmt")) {
      own[format.attribute("numFmtId").as_int()] =
          shows_a_date(format.attribute("formatCode").value());
    }
    for (const pugi::xml_node style : children(child(styles, "cellXfs"), "xf")) {
      const int id = style.attribute("numFmtId").as_int();
      const bool built_in = (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 31) ||
                            id == 36 || (id >= 50 && id <= 58);
      dated_styles_.push_back(own.contains(id) ? own[id] : built_in);
    }
  }

  /// Excel counts a 29 February 1900, so its days before that are one out.
  [[nodiscard]] Date date_of_serial(double days) const {
    using std::chrono::year;
    if (child(book_->document_element(), "workbookPr").attribute("date1904").as_bool()) {
      return Date::of(year(1904) / 1 / 1).after(days);
    }
    return Date::of(year(1899) / 12 / (days < 60 ? 31 : 30)).after(days);
  }

  [[nodiscard]] std::string content_of(pugi::xml_node cell) const {
    const std::string_view type = cell.attribute("t").as_string("n");
    const std::string value = child(cell, "v").child_value();
    if (type == "inlineStr") {
      return quoted_cell(rich_text(child(cell, "is")));
    }
    if (value.empty()) {
      return !child(cell, "f").empty() && type != "str"
                 ? "\"a formula without a stored value; save the workbook from a spreadsheet\""
                 : "";
    }
    if (type == "s") {
      const std::size_t place = child(cell, "v").text().as_uint();
      return quoted_cell(place < strings_.size() ? strings_[place] : "#REF!");
    }
    const auto number = type == "n" || type == "b" ? parse_number(value) : std::nullopt;
    if (!number) {
      return quoted_cell(value);
    }
    const std::size_t style = cell.attribute("s").as_uint();
    const bool dated = style < dated_styles_.size() && dated_styles_[style] &&
                       date_of_serial(*number).is_in_calendar();
    return dated ? quoted_cell(date_of_serial(*number).text()) : number_text(*number);
  }

  SheetCells cells_of(pugi::xml_node sheet) {
    const pugi::xml_attribute link = sheet.find_attribute(
        [](pugi::xml_attribute attribute) { return local_name(attribute.name()) == "id"; });
    const auto document = part(paths_[link.value()]);
    SheetCells cells;
    std::size_t row = 0;
    for (const pugi::xml_node line :
         children(child(document->document_element(), "sheetData"), "row")) {
      row = line.attribute("r").as_ullong(row + 1);
      std::size_t column = 0;
      for (const pugi::xml_node cell : children(line, "c")) {
        std::size_t named = 0;
        for (const char c : std::string_view(cell.attribute("r").value()).substr(0, 4)) {
          named = c >= 'A' && c <= 'Z' ? 26 * named + static_cast<std::size_t>(c - 'A' + 1) : named;
        }
        column = named > 0 ? named : column + 1;
        if (row == 0 || row > most_sheet_rows || column > most_sheet_columns) {
          fail("has a cell outside its sheet; save it again, or as CSV");
        }
        if (std::string content = content_of(cell); !content.empty()) {
          spend(content.size());
          cells[{row, column}] = std::move(content);
        }
      }
    }
    return cells;
  }

  /// Every line with cells has as many as the widest, from the first column that is used.
  [[nodiscard]] std::string text_of(const SheetCells& cells) const {
    std::size_t first = most_sheet_columns;
    std::size_t last = 0;
    for (const auto& [place, content] : cells) {
      first = std::min(first, place.second);
      last = std::max(last, place.second);
    }
    std::string text;
    std::pair<std::size_t, std::size_t> at{1, first};
    for (const auto& [place, content] : cells) {
      if (place.first > at.first) {
        text.append(text.empty() ? 0 : last - at.second, ',').append(place.first - at.first, '\n');
        at.second = first;
      }
      text.append(place.second - at.second, ',').append(content);
      at = place;
      limit_.check(text.size(), name_);
    }
    return text.append(last - at.second, ',') + "\n";
  }

  std::string name_;
  SizeLimit limit_;
  std::size_t spent_ = 0;
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_{nullptr, &zip_discard};
  std::unique_ptr<pugi::xml_document> book_;
  std::map<std::string, std::string> paths_;  // of the parts, by the ids that the book gives them
  Names strings_;
  std::vector<bool> dated_styles_;
};

}  // namespace

std::string workbook_as_csv(std::string_view bytes, const std::string& name,
                            const std::string& sheet, SizeLimit limit) {
  return Workbook(bytes, name, limit).csv(sheet);
}

}  // namespace episweep
