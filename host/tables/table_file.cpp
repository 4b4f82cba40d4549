#include "host/tables/table_file.hpp"

#include <algorithm>
#include <cstddef>
#include <utility>

#include "host/support/text.hpp"
#include "host/support/unpacking.hpp"
#include "host/tables/workbook.hpp"

namespace episweep {

std::filesystem::path file_of_table(const std::filesystem::path& path) {
  const std::string& whole = path.native();
  for (std::size_t at = whole.find('#'); at != std::string::npos; at = whole.find('#', at + 1)) {
    const std::filesystem::path file = whole.substr(0, at);
    const std::string extension = lower_case(file.extension().string());
    if (extension == ".xlsx" || extension == ".xlsm") {
      return file;
    }
  }
  return path;
}

SourcePtr table_source(const std::filesystem::path& path, std::string bytes,
                       std::string_view what) {
  const SizeLimit limit{what, limits::table_bytes};
  const std::string file = file_of_table(path).string();
  bytes = unpacked(std::move(bytes), file, limit);
  if (bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError("'" + file +
                     "' is an old .xls workbook, or has a password; save it as plain .xlsx or CSV");
  }
  if (!bytes.starts_with("PK\3\4")) {
    return make_western_source(file, bytes);
  }
  const std::string sheet = path.native().substr(std::min(file.size() + 1, path.native().size()));
  bytes = workbook_as_csv(bytes, file, sheet, limit);
  return make_source(path.string(), bytes);
}

SourcePtr read_table(const std::filesystem::path& path, std::string_view what) {
  return table_source(path, read_unpacked(file_of_table(path), {what, limits::table_bytes}), what);
}

}  // namespace episweep
