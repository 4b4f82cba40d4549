// A table's file as text, whether that is CSV, gzipped CSV or a workbook.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "host/support/source.hpp"

namespace episweep {

/// A path may name a sheet, as in cases.xlsx#Weekly. This is the file alone.
std::filesystem::path file_of_table(const std::filesystem::path& path);

/// `bytes` are those of the file that `path` names. `what` names the kind of table in errors.
SourcePtr table_source(const std::filesystem::path& path, std::string bytes, std::string_view what);

SourcePtr read_table(const std::filesystem::path& path, std::string_view what);

}  // namespace episweep
