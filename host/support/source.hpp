// A user's text, decoded, and errors that point into it.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "host/support/errors.hpp"
#include "host/support/limits.hpp"

namespace episweep {

struct Source {
  std::string name;
  std::string text;  // UTF-8, with \n ending the lines
};

using SourcePtr = std::shared_ptr<const Source>;

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line ends. Other
/// encodings cannot be told apart, and are refused.
SourcePtr make_source(const std::string& name, std::string_view bytes);

/// The same, but bytes that are not UTF-8 are taken as Windows-1252, of which Latin-1 is a part.
/// It is for files whose numbers a wrong guess cannot change.
SourcePtr make_western_source(const std::string& name, std::string_view bytes);

/// Whether what stands in place of a file's name is the text itself: it has a line break, and the
/// folder has no file of that name.
bool is_inline_text(const std::string& name, const std::filesystem::path& folder = {});

/// Refuses such a text if it has more than `most_bytes`.
SourcePtr inline_source(const std::string& name, std::string_view text, std::size_t most_bytes);

/// Of a model or a sweep. `what` names the kind of file in errors.
SourcePtr read_source(const std::filesystem::path& path, std::string_view what);

/// A stretch of a source, in bytes.
struct Span {
  SourcePtr source;
  std::size_t offset = 0;
  std::size_t length = 0;

  [[nodiscard]] std::string_view text() const;
  [[nodiscard]] std::size_t line() const;

  /// From this span's start to the end of `last`.
  [[nodiscard]] Span through(const Span& last) const;

  /// With the file, line and column, the line itself, and a caret.
  [[nodiscard]] InputError error(std::string_view problem, std::string_view remedy) const;
  [[noreturn]] void fail(std::string_view problem, std::string_view remedy) const;
};

/// All of a text that came from no file. Errors call it `name`.
Span span_of(const std::string& name, std::string_view text);

}  // namespace episweep
