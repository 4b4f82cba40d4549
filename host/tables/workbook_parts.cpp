#include "host/tables/workbook_parts.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "host/support/errors.hpp"

namespace episweep {
namespace {

constexpr unsigned xml_options = pugi::parse_default | pugi::parse_ws_pcdata_single;
constexpr std::size_t xml_piece_bytes = 65536;

/// A sheet's XML is several times as long as its CSV, and is never held whole.
constexpr std::size_t xml_bytes_a_table_byte = 4;

void visit_items(pugi::xml_node parent, const XmlList& list) {
  for (const pugi::xml_node node : parent) {
    if (local_name(node.name()) == list.item) {
      list.visit(node);
    }
  }
}

/// Visits the items that are whole in the part so far, and takes them out of it. Items that cannot
/// be cut out, as in UTF-16 or at a comment, stay until a later call or the parse of the rest.
void take_whole_items(std::string& xml, const XmlList& list) {
  const std::size_t name = xml.find(list.name);
  const std::size_t tag = xml.rfind('<', name);
  const std::size_t tag_end = xml.find('>', name);
  if (tag == std::string::npos || tag_end == std::string::npos || xml[tag_end - 1] == '/') {
    return;
  }
  const std::string prefix = xml.substr(tag + 1, name - tag - 1);
  std::size_t end = xml.find("</" + prefix + std::string(list.name), tag_end);
  end = end != std::string::npos ? end : xml.rfind("<" + prefix + std::string(list.item));
  pugi::xml_document items;
  if (end != std::string::npos && end > tag_end && (prefix.empty() || prefix.ends_with(':')) &&
      items.load_buffer(&xml[tag_end + 1], end - tag_end - 1, xml_options | pugi::parse_fragment,
                        pugi::encoding_utf8)) {
    visit_items(items, list);
    xml.erase(tag_end + 1, end - tag_end - 1);
  }
}

}  // namespace

std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

pugi::xml_node xml_child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return local_name(node.name()) == name; });
}

std::vector<pugi::xml_node> xml_children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  visit_items(parent, {"", name, [&](pugi::xml_node node) { found.push_back(node); }});
  return found;
}

WorkbookParts::WorkbookParts(std::string_view bytes, std::string name, SizeLimit limit)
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
}

pugi::xml_document WorkbookParts::read(const std::string& path, const std::vector<XmlList>& lists) {
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
      zip_fopen(archive_.get(), path.c_str(), ZIP_FL_NOCASE), &zip_fclose);
  const SizeLimit all_parts{"workbook's XML", xml_bytes_a_table_byte * limit_.bytes};
  std::string xml;
  std::array<char, xml_piece_bytes> piece{};
  std::size_t left = 0;  // by the last cut
  zip_int64_t count = -1;
  while (file && (count = zip_fread(file.get(), piece.data(), piece.size())) > 0) {
    all_parts.check(unpacked_ += static_cast<std::size_t>(count), name_);
    xml.append(piece.data(), static_cast<std::size_t>(count));
    check_size(xml.size());
    if (xml.size() >= 2 * left) {
      for (const XmlList& list : lists) {
        take_whole_items(xml, list);
      }
      left = xml.size();
    }
  }
  pugi::xml_document document;
  if (count < 0 || !document.load_buffer(xml.data(), xml.size(), xml_options)) {
    fail("is damaged in its part '" + path + "'; save it again, or as CSV");
  }
  const pugi::xml_node root = document.document_element();
  for (const XmlList& list : lists) {
    visit_items(local_name(root.name()) == list.name ? root : xml_child(root, list.name), list);
  }
  return document;
}

void WorkbookParts::fail(const std::string& problem) const {
  throw InputError("'" + name_ + "' " + problem);
}

}  // namespace episweep
