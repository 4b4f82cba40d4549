#include "host/sweep/sampling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <utility>

#include "host/support/csv_reader.hpp"
#include "host/support/enumerations.hpp"

namespace episweep {
namespace {

using kernel::Scheme;

Scheme read_scheme(const Value& table) {
  const Value& design = table.require("design", "\"lhs\"");
  const auto found = value_named<Scheme>(design.text(), name_of);
  if (!found) {
    design.span.fail("unknown design '" + design.text() + "'",
                     suggestion(design.text(), names_of<Scheme>(name_of)));
  }
  const Scheme scheme = *found;
  for (const auto& [key, owner] : {std::pair{"second_order", Scheme::saltelli},
                                   {"levels", Scheme::morris},
                                   {"file", Scheme::table}}) {
    if (table.find(key) != nullptr && scheme != owner) {
      table.find(key)->key_span.fail(
          fmt::format("'{}' belongs to the design \"{}\"", key, name_of(owner)),
          "remove it, or change the design");
    }
  }
  return scheme;
}

void read_draws(Sampling& sampling, const Value& table, const Model& model, const NameClaim& claim,
                const TableOpener& open) {
  if (const Value* vary = table.find("vary")) {
    vary->key_span.fail("the design \"table\" takes all its draws from the file",
                        "remove [sample.vary], and give the file a column for each parameter");
  }
  sampling.table = open(table.require("file", "\"draws.csv\""));
  const auto is_heading = [&](const std::string& name) {
    return model.find(normal_name(name)) != nullptr;
  };
  for (NumberColumn& column : read_number_table(sampling.table, is_heading)) {
    sampling.count = column.values.size();
    sampling.varied.push_back({claim(column.name, column.span), {}, std::move(column.values), {}});
    sampling.varied.back().rule.source = kernel::Source::host;
  }
  if (const Value* count = table.find("count")) {
    sampling.count = count->whole(1, sampling.count);
  }
}

}  // namespace

std::string_view name_of(Scheme scheme) {
  switch (scheme) {
    case Scheme::random:
      return "random";
    case Scheme::lhs:
      return "lhs";
    case Scheme::sobol:
      return "sobol";
    case Scheme::saltelli:
      return "saltelli";
    case Scheme::morris:
      return "morris";
    case Scheme::table:
      return "table";
  }
  return "";
}

std::uint32_t Sampling::group() const {
  const auto dimensions = static_cast<std::uint32_t>(varied.size());
  if (scheme == Scheme::saltelli) {
    return (second_order ? 2 : 1) * dimensions + 2;
  }
  return scheme == Scheme::morris ? dimensions + 1 : 1;
}

Sampling read_sampling(const Value& table, const Model& model, const NameClaim& claim,
                       const TableOpener& open) {
  table.allow_only({"design", "count", "seed", "vary", "second_order", "levels", "file"});
  Sampling sampling;
  sampling.scheme = read_scheme(table);
  if (const Value* seed = table.find("seed")) {
    sampling.seed = seed->whole(0, std::numeric_limits<std::int64_t>::max());
  }
  if (sampling.scheme == Scheme::table) {
    read_draws(sampling, table, model, claim, open);
    return sampling;
  }
  const bool from_sobol = sampling.scheme == Scheme::sobol || sampling.scheme == Scheme::saltelli;
  sampling.count = table.require("count", "1000")
                       .whole(1, from_sobol ? 1ULL << kernel::sobol_bits : limits::rows);
  if (const Value* second_order = table.find("second_order")) {
    sampling.second_order = second_order->boolean();
  }
  if (const Value* levels = table.find("levels")) {
    sampling.levels = static_cast<std::uint32_t>(levels->whole(2, 1000));
    if (sampling.levels % 2 != 0) {
      levels->span.fail("Morris's moves cover the levels evenly only if their number is even",
                        "try 4 or 6");
    }
  }
  const Value* vary = table.find("vary");
  if (vary == nullptr || vary->table().empty()) {
    table.key_span.fail("[sample] has nothing to vary",
                        "add [sample.vary], with lines like `beta = { uniform = [0.3, 0.7] }`");
  }
  for (const Value& item : vary->table()) {
    sampling.varied.push_back(read_distribution(claim(item.key, item.key_span), item));
  }
  return sampling;
}

}  // namespace episweep
