// Labels, and the numbers that go with them, from the tables that a model names.
#pragma once

#include <functional>
#include <vector>

#include "host/model/reading/syntax.hpp"
#include "host/support/text.hpp"

namespace episweep {

/// Opens a file that a model names. The syntax is its name in quotes.
using FileOpener = std::function<SourcePtr(const Syntax& name)>;

/// Fails, pointing at `where`, if it cannot be one more of an index's labels.
void add_label(Names& labels, const std::string& label, const Span& where);

/// For labels(FILE, HEADING): each once, in the order of the table.
Names read_labels(const Syntax& call, const FileOpener& open);

struct Dimension {
  std::string index;
  Names labels;
  std::string heading;  // of the column that the labels came from, if any
};

/// A warning, if labels from a table have numbers that do not rise; else empty.
std::string warning_of_order(const Dimension& dimension);

/// Whether it is matrix(FILE), column(FILE, HEADING) or row(FILE, NAME).
bool reads_array(const Syntax& value);

/// The numbers that such a call gives to an array, with the last dimension the fastest. Doubts
/// about their reading are added to `warnings`.
std::vector<double> read_array(const Syntax& call, const std::vector<Dimension>& dimensions,
                               const FileOpener& open, Names& warnings);

}  // namespace episweep
