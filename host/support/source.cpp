#include "host/support/source.hpp"

#include <fmt/format.h>
#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"
#include "host/support/unpacking.hpp"

namespace episweep {
namespace {

using namespace std::string_view_literals;

struct Encoding {
  std::size_t width;
  bool big_endian;
};

/// Without a mark, UTF-16 shows in the zero bytes of its ASCII characters.
Encoding detect_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) {
    return {4, bytes[0] == 0};
  }
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    return {2, bytes[0] == '\xFE'};
  }
  std::array<std::size_t, 2> zeros{};
  const std::size_t sampled = std::min<std::size_t>(bytes.size(), 512);
  for (std::size_t i = 0; i < sampled; ++i) {
    zeros.at(i % 2) += bytes[i] == 0 ? 1U : 0U;
  }
  if (std::max(zeros[0], zeros[1]) > sampled / 4 && std::min(zeros[0], zeros[1]) <= sampled / 32) {
    return {2, zeros[0] > zeros[1]};
  }
  return {1, false};
}

/// Takes one character off the front; a negative result means that there is no valid one.
utf8proc_int32_t take_character(std::string_view& bytes, Encoding encoding) {
  if (encoding.width == 1) {
    utf8proc_int32_t code = -1;
    const auto used = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(bytes.data()),
                                       std::ssize(bytes), &code);
    bytes.remove_prefix(used > 0 ? static_cast<std::size_t>(used) : 1);
    return code;
  }
  const auto take_unit = [&]() -> std::int64_t {
    if (bytes.size() < encoding.width) {
      return -1;
    }
    std::int64_t unit = 0;
    for (std::size_t i = 0; i < encoding.width; ++i) {
      const char byte = bytes[encoding.big_endian ? i : encoding.width - 1 - i];
      unit = unit * 256 + static_cast<unsigned char>(byte);
    }
    bytes.remove_prefix(encoding.width);
    return unit;
  };
  std::int64_t code = take_unit();
  if (encoding.width == 2 && code >= 0xD800 && code < 0xDC00) {
    const std::int64_t low = take_unit();
    code = low >= 0xDC00 && low < 0xE000 ? 0x10000 + (code - 0xD800) * 1024 + (low - 0xDC00) : -1;
  }
  const bool valid = code >= 0 && code < 0x110000 && (code < 0xD800 || code >= 0xE000);
  return valid ? static_cast<utf8proc_int32_t>(code) : -1;
}

bool is_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    if (take_character(bytes, {1, false}) < 0) {
      return false;
    }
  }
  return true;
}

std::optional<std::string> from_windows_1252(std::string bytes) {
  iconv_t converter = ::iconv_open("UTF-8", "CP1252");
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    return std::nullopt;
  }
  std::string text(3 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  ::iconv(converter, &from, &unread, &to, &room);
  ::iconv_close(converter);
  text.resize(text.size() - room);
  return unread == 0 ? std::optional(text) : std::nullopt;
}

/// Control characters would reach the user's terminal, and tabs would shift the caret.
std::string printable(std::string_view text) {
  std::string shown(text);
  std::ranges::replace_if(shown, [](char c) { return static_cast<unsigned char>(c) < 32; }, ' ');
  return shown;
}

}  // namespace

SourcePtr make_source(const std::string& name, std::string_view bytes) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(name + " is a workbook or an archive, not text; save it as plain text or CSV");
  }
  const Encoding encoding = detect_encoding(bytes);
  std::string text;
  text.reserve(bytes.size());
  utf8proc_int32_t previous = 0;
  while (!bytes.empty()) {
    const utf8proc_int32_t code = take_character(bytes, encoding);
    if (code <= 0) {
      throw InputError(fmt::format(
          "{}:{}: this is not UTF-8 or UTF-16 text (it may be binary, or in a legacy code page "
          "such as Windows-1252); save the file with the encoding UTF-8",
          name, std::ranges::count(text, '\n') + 1));
    }
    const bool dos_end_of_file = code == 0x1A && bytes.empty();
    if (code == '\r') {
      text += '\n';
    } else if (code != 0xFEFF && !dos_end_of_file && (code != '\n' || previous != '\r')) {
      std::array<utf8proc_uint8_t, 4> encoded{};
      text.append(encoded.begin(), encoded.begin() + utf8proc_encode_char(code, encoded.data()));
    }
    previous = code;
  }
  return std::make_shared<const Source>(Source{name, std::move(text)});
}

SourcePtr make_western_source(const std::string& name, std::string_view bytes) {
  const bool is_legacy = detect_encoding(bytes).width == 1 && !is_utf8(bytes) &&
                         !bytes.starts_with("\xEF\xBB\xBF") &&
                         bytes.find('\0') == std::string::npos;
  const auto converted = is_legacy ? from_windows_1252(std::string(bytes)) : std::nullopt;
  return make_source(name, converted ? std::string_view(*converted) : bytes);
}

SourcePtr read_source(const std::filesystem::path& path, std::string_view what) {
  return make_source(path.string(), read_unpacked(path, {what, limits::text_bytes}));
}

std::string_view Span::text() const {
  return std::string_view(source->text).substr(offset, length);
}

std::size_t Span::line() const {
  const std::string_view before = std::string_view(source->text).substr(0, offset);
  return static_cast<std::size_t>(std::ranges::count(before, '\n')) + 1;
}

Span Span::through(const Span& last) const {
  return {source, offset, last.offset + last.length - offset};
}

void Span::fail(std::string_view problem, std::string_view remedy) const {
  throw error(problem, remedy);
}

InputError Span::error(std::string_view problem, std::string_view remedy) const {
  const std::string_view all = source->text;
  const std::size_t at = std::min(offset, all.size());
  const std::size_t line_start = at == 0 ? 0 : all.rfind('\n', at - 1) + 1;
  std::size_t to = std::min(all.find('\n', at), all.size());
  const std::size_t column = character_count(all.substr(line_start, at - line_start)) + 1;

  // Of a very long line, only the part around the caret is shown.
  constexpr std::size_t reach = 120;
  const auto character_start = [&](std::size_t i) {
    while (i < all.size() && character_count(all.substr(i, 1)) == 0) {
      ++i;
    }
    return i;
  };
  const std::size_t from = at - line_start > reach ? character_start(at - reach) : line_start;
  to = std::min(to, character_start(at + reach));
  const std::size_t marked = character_count(all.substr(at, std::min(length, to - at)));
  return InputError{fmt::format("{}:{}:{}: {}\n  {}\n  {}^{} {}", source->name, line(), column,
                                printable(problem), printable(all.substr(from, to - from)),
                                std::string(character_count(all.substr(from, at - from)), ' '),
                                std::string(marked > 0 ? marked - 1 : 0, '~'), printable(remedy))};
}

bool is_inline_text(const std::string& name, const std::filesystem::path& folder) {
  std::error_code unknown;
  return name.find('\n') != std::string::npos && !std::filesystem::exists(folder / name, unknown);
}

SourcePtr inline_source(const std::string& name, std::string_view text, std::size_t most_bytes) {
  if (text.size() > most_bytes) {
    throw InputError(
        fmt::format("the text of '{}' is larger than the limit of {}; keep tables in files", name,
                    bytes_text(static_cast<double>(most_bytes))));
  }
  return make_source(name, text);
}

Span span_of(const std::string& name, std::string_view text) {
  const SourcePtr source = make_source(name, text);
  return {source, 0, source->text.size()};
}

}  // namespace episweep
