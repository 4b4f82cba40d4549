// All that the program writes to stdout.
#pragma once

#include <cstdio>
#include <string_view>

#include "host/studies/table.hpp"

namespace episweep::cli {

/// Aligned on a terminal, unless `as_csv`; else as CSV, with digits that read back as the same
/// number.
void print(const Table& table, std::FILE* out = stdout, bool as_csv = false);

/// Whether people, and not programs, read what is printed.
bool prints_to_a_terminal();
void print(std::string_view text);

}  // namespace episweep::cli
