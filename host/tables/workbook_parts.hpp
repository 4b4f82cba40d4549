// The XML files in a workbook's archive. Long lists in them are parsed a stretch at a time.
#pragma once

#include <zip.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/unpacking.hpp"

namespace episweep {

/// Some programs give every element a prefix.
std::string_view local_name(std::string_view name);

pugi::xml_node xml_child(pugi::xml_node parent, std::string_view name);
std::vector<pugi::xml_node> xml_children(pugi::xml_node parent, std::string_view name);

/// An element, at the root of a part or just under it, that may have millions of items.
struct XmlList {
  std::string_view name;
  std::string_view item;
  std::function<void(pugi::xml_node)> visit;
};

class WorkbookParts {
 public:
  /// `bytes` must outlive it.
  WorkbookParts(std::string_view bytes, std::string name, SizeLimit limit);

  /// Visits the items of each list in their order. The document that it returns may lack them.
  pugi::xml_document read(const std::string& path, const std::vector<XmlList>& lists = {});

  /// Fails if so many bytes are more than a table may have.
  void check_size(std::size_t bytes) const { limit_.check(bytes, name_); }

  [[noreturn]] void fail(const std::string& problem) const;

 private:
  std::string name_;
  SizeLimit limit_;
  std::size_t unpacked_ = 0;
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_{nullptr, &zip_discard};
};

}  // namespace episweep
