// Users' text and numbers as they appear in HTML and SVG.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/text.hpp"

namespace episweep {

/// Safe between tags and inside quoted attributes.
std::string escaped(std::string_view text);

/// At most so many characters, ending in an ellipsis if there were more.
std::string shortened(std::string_view text, std::size_t characters);

/// Lines of at most so many characters, broken at spaces, and no more than `most_lines`.
Names wrapped(std::string_view text, std::size_t characters, std::size_t most_lines);

/// <tag>text</tag>, with the text escaped.
std::string element(std::string_view tag, std::string_view text);

/// The first row is the header.
std::string html_table(const std::vector<Names>& rows);

}  // namespace episweep
