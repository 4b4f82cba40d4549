// Small operations on UTF-8 text, and the spelling of numbers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace episweep {

using Names = std::vector<std::string>;

std::string_view trimmed(std::string_view text);
Names split(std::string_view text, char separator);
/// At the commas that are not within brackets.
Names split_outside_brackets(std::string_view text);
std::string joined(const Names& items, std::string_view separator = ", ");

std::string replaced(std::string text, std::string_view every, std::string_view by);

/// "a, b and c", with `last` before the last item.
std::string in_words(Names items, std::string_view last);

/// The text as one word of a POSIX shell, whatever it holds.
std::string shell_word(std::string_view text);

/// The first line, without its #, if that line is a comment.
std::string opening_comment(std::string_view text);

/// The number of characters, as opposed to bytes.
std::size_t character_count(std::string_view text);

/// The one spelling of a name: composed (NFC), with the micro sign as the Greek letter.
std::string normal_name(std::string_view name);

std::string lower_case(std::string_view text);

/// I_child for I and child. The few characters that would end a name in a list become _ too.
std::string plain_name(std::string name, const Names& labels);

/// Rt[7], for the piece of a walk that begins at that time.
std::string piece_name(const std::string& walk, double time);

/// The same for I[child] or I["75+"](0), as a user may write them. Other text stays as it is.
std::string without_subscripts(std::string_view text);

/// The candidate that `name` is most likely a misspelling of.
std::optional<std::string> closest_name(std::string_view name, const Names& candidates);

/// "did you mean 'x'?", or else the candidates if there are few, or else `otherwise`.
std::string suggestion(std::string_view name, const Names& candidates,
                       std::string_view otherwise = "");

/// The whole of `text` as a finite number.
std::optional<double> parse_number(std::string_view text);

/// The shortest digits that read back as the same number; NaN, Inf and -Inf as R and pandas read.
std::string number_text(double value);
std::string number_text(float value);

/// 1,234,567
std::string count_text(std::uint64_t count);

/// For people: so many significant digits, with commas between thousands, as in 12,300 or 0.0123.
std::string readable(double value, int digits = 4);

/// "1 row", "1,024 rows"
std::string counted(std::uint64_t count, std::string_view noun);

/// 12.3 MB
std::string bytes_text(double bytes);

/// 0.42 s, 3 min 20 s, 2 h 5 min
std::string duration_text(double seconds);

}  // namespace episweep
