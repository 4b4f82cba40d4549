#include "host/store/tally.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "host/accumulators/summary.hpp"
#include "host/store/status.hpp"
#include "host/support/numbers.hpp"

namespace episweep {
namespace {

template <class Number>
std::uint64_t count_not_numbers(std::span<const std::byte> bytes) {
  std::uint64_t count = 0;
  for (std::size_t at = 0; at < bytes.size(); at += sizeof(Number)) {
    Number value = 0;
    std::memcpy(&value, &bytes[at], sizeof value);
    count += std::isfinite(value) ? 0U : 1U;
  }
  return count;
}

/// value(column, i) gives what a result without rows has of a point.
template <class Value>
void add_point(Tally& tally, const Description& description, Value value) {
  tally.rows += description.samples;
  tally.not_numbers.resize(description.columns.size());
  for (std::size_t column = 0; column < description.columns.size(); ++column) {
    const Column& about = description.columns[column];
    const auto count = [&](std::size_t i) { return static_cast<std::uint64_t>(value(column, i)); };
    if (about.role == Role::output) {
      tally.not_numbers[column] += count(static_cast<std::size_t>(Statistic::missing));
    }
    for (std::size_t code = 0;
         (about.role == Role::status || about.role == Role::method) && code < about.values;
         ++code) {
      (about.role == Role::status ? tally.by_status.at(code) : tally.by_method.at(code)) +=
          count(code);
    }
  }
}

}  // namespace

void Tally::add(const Description& description, const PointSums& sums) {
  Tally part{.rows = sums.samples.count()};
  std::ranges::copy(sums.endings.by_status, part.by_status.begin());
  std::ranges::copy(sums.endings.by_method, part.by_method.begin());
  for (const std::size_t output : description.columns_of(Role::output)) {
    part.not_numbers.push_back(part.rows - sums.quantities[output].extent().count);
  }
  add(part);
}

void Tally::add(const Description& description, const Pieces& pieces) {
  if (!description.has_rows) {
    add_point(*this, description, [&](std::size_t column, std::size_t i) {
      return number_at(pieces[column].data(), sizeof(double), i);
    });
    return;
  }
  rows += pieces.back().size();
  for (const std::byte status : pieces.back()) {
    ++by_status[std::to_integer<std::size_t>(status)];
  }
  for (const std::size_t column : description.columns_of(Role::method)) {
    for (const std::byte method : pieces[column]) {
      ++by_method[std::to_integer<std::size_t>(method) % by_method.size()];
    }
  }
  not_numbers.resize(pieces.size());
  for (const std::size_t column : description.columns_of(Role::output)) {
    not_numbers[column] += description.columns[column].width == sizeof(float)
                               ? count_not_numbers<float>(pieces[column])
                               : count_not_numbers<double>(pieces[column]);
  }
}

void Tally::add(const Tally& other) {
  rows += other.rows;
  std::ranges::transform(by_status, other.by_status, by_status.begin(), std::plus{});
  std::ranges::transform(by_method, other.by_method, by_method.begin(), std::plus{});
  not_numbers.resize(std::max(not_numbers.size(), other.not_numbers.size()));
  std::ranges::transform(other.not_numbers, not_numbers, not_numbers.begin(), std::plus{});
}

std::uint64_t Tally::failed() const { return rows - by_status[kernel::ok]; }

Tally tally_of(const ResultFile& results) {
  constexpr std::uint64_t at_once = 65536;
  const Description& description = results.description();
  if (!description.has_rows) {
    Tally tally;
    for (std::uint64_t point = 0; point < description.points(); ++point) {
      add_point(tally, description, [&](std::size_t column, std::size_t i) {
        return results.read_point(column, point, RowRange{i, 1})[0];
      });
    }
    return tally;
  }
  const RowRange rows = description.own_rows();
  Tally tally{.rows = rows.count,
              .not_numbers = std::vector<std::uint64_t>(description.columns.size())};
  for (std::size_t column = 0; column < description.columns.size(); ++column) {
    const Role role = description.columns[column].role;
    if (role == Role::sampled || role == Role::trajectory) {
      continue;
    }
    for (std::uint64_t first = rows.first; first < rows.end(); first += at_once) {
      for (const double value :
           results.read(column, {first, std::min(at_once, rows.end() - first)})) {
        if (role == Role::status) {
          ++tally.by_status.at(static_cast<std::size_t>(value));
        } else if (role == Role::method) {
          ++tally.by_method.at(static_cast<std::size_t>(value) % tally.by_method.size());
        } else if (!std::isfinite(value)) {
          ++tally.not_numbers[column];
        }
      }
    }
  }
  return tally;
}

std::string tally_text(const Description& description, const Tally& tally) {
  Names lines{fmt::format("{} ok, {} failed", counted(tally.rows - tally.failed(), "row"),
                          count_text(tally.failed()))};
  for (std::size_t code = 0; code < tally.by_status.size(); ++code) {
    if (code != kernel::ok && tally.by_status.at(code) > 0) {
      lines.push_back(fmt::format("  {} {}: {}", count_text(tally.by_status.at(code)),
                                  status_text(code).name, status_text(code).advice));
    }
  }
  for (std::size_t method = 1; method < tally.by_method.size(); ++method) {
    if (tally.by_method.at(method) > 0) {
      lines.push_back(fmt::format("  {} by {}", count_text(tally.by_method.at(method)),
                                  row_method_name(static_cast<kernel::RowMethod>(method))));
    }
  }
  for (std::size_t column = 0; column < tally.not_numbers.size(); ++column) {
    if (tally.not_numbers[column] > tally.failed()) {
      lines.push_back(fmt::format("  '{}' is NaN or infinite in {}",
                                  description.columns[column].name,
                                  counted(tally.not_numbers[column] - tally.failed(), "ok row")));
    }
  }
  return joined(lines, "\n");
}

std::string audit_text(const AuditRecord& audit) {
  if (audit.rows == 0) {
    return audit.advice == Advice::not_audited ? ""
                                               : "audit: nothing was compared, as none of its rows "
                                                 "has a number that the solver worked out";
  }
  return fmt::format("audit: {} solved again; the largest relative difference is {:.2g}",
                     counted(audit.rows, "row"), audit.difference);
}

void tell_of_rows(const Description& description, const Tally& tally, const Context& context) {
  const std::map<std::string, double> counts{{"rows", tally.rows}, {"failed", tally.failed()}};
  const std::string text = tally_text(description, tally);
  tally.failed() > 0 ? context.tell({{Concern::failed_rows, text, counts, true}})
                     : context.note(text);
}

}  // namespace episweep
