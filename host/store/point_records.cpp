#include "host/store/point_records.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "host/accumulators/summary.hpp"
#include "host/store/status.hpp"
#include "host/support/enumerations.hpp"

namespace episweep {
namespace {

/// A goal's outputs say whether it is met, whether it is unknown, and its margin.
constexpr std::size_t target_columns = 3;

std::uint64_t values_wanted(const Description& description, const Column& column) {
  switch (column.role) {
    case Role::output:
      return summary_size();
    case Role::trajectory:
      return description.times * summary_size();
    case Role::status:
    case Role::first:
      return kernel::status_codes;
    case Role::method:
      return kernel::method_codes;
    case Role::sobol:
      return description.columns_of(Role::output).size() * description.saltelli.buckets *
             centred_terms(description.saltelli);
    case Role::sampled:
    case Role::target:
      break;
  }
  return column.values;
}

std::vector<double> of_targets(const PointSums& sums, std::size_t first, std::size_t part,
                               const SummaryPlan& plan) {
  std::vector<double> values;
  for (std::size_t output = first + part; output < plan.outputs; output += target_columns) {
    const Accumulator& one = sums.quantities[output];
    const kernel::Extent& extent = one.extent();
    if (part == 0) {
      values.push_back(static_cast<double>(extent.count - extent.zeros) /
                       static_cast<double>(plan.samples));
    } else if (part == 1) {
      values.push_back(static_cast<double>(plan.samples - extent.zeros));
    } else {
      std::ranges::copy(one.statistics(plan.samples), std::back_inserter(values));
    }
  }
  return values;
}

}  // namespace

void drop_rows(Description& description, const Names& goals, kernel::SaltelliShape saltelli) {
  description.has_rows = false;
  description.saltelli = saltelli;
  const auto axis = [&](const std::string& name, const Names& labels) {
    description.inner_axes.push_back({name, "", labels.size(), labels});
    return name;
  };
  const std::string statistic = axis("statistic", summary_names());
  std::vector<Column>& columns = description.columns;
  const bool has_methods = !description.columns_of(Role::method).empty();
  std::erase_if(columns, [](const Column& column) {
    return column.role != Role::output && column.role != Role::trajectory;
  });
  for (Column& column : columns) {
    column.inner = {statistic};
  }
  const auto add = [&](const char* name, const char* meaning, Role role, Names inner,
                       std::uint64_t values = 0) {
    columns.push_back({name, meaning, role, sizeof(double), "", {}, 0, values, std::move(inner)});
  };
  if (!goals.empty()) {
    const std::string target = axis("listed_target", goals);
    add("target_share", "the share of the samples that meet it", Role::target, {target},
        goals.size());
    add("target_unknown", "the samples that failed or gave NaN", Role::target, {target},
        goals.size());
    add("target_margin", "above 0 where it is met", Role::target, {target, statistic},
        goals.size() * summary_size());
  }
  if (saltelli.buckets > 0 && !description.columns_of(Role::output).empty()) {
    add("sobol_sums", "what Sobol indices and their intervals are worked out from", Role::sobol,
        {"sobol_sum"});
    description.inner_axes.push_back(
        {"sobol_sum", "", values_wanted(description, columns.back()), {}});
  }
  if (has_methods) {
    add("method", "the rows that each solved", Role::method,
        {axis("method_name", names_of(row_method_name))});
  }
  const std::string status = axis("status_name", names_of(status_name));
  add("first_with_status", "the first sample that ended so", Role::first, {status});
  add("status", "the rows that ended so", Role::status, {status});
  for (Column& column : columns) {
    column.width = sizeof(double);
    column.values = values_wanted(description, column);
  }
}

bool has_whole_summaries(const Description& description) {
  const std::vector<std::size_t> targets = description.columns_of(Role::target);
  const auto values = [&](std::size_t i) { return description.columns[targets[i]].values; };
  return std::ranges::all_of(description.columns,
                             [&](const Column& column) {
                               return column.width == sizeof(double) && column.values > 0 &&
                                      column.values == values_wanted(description, column);
                             }) &&
         description.columns_of(Role::first).size() == 1 &&
         (targets.empty() || (targets.size() == target_columns && values(1) == values(0) &&
                              values(2) == values(0) * summary_size()));
}

std::vector<std::vector<double>> record_of(const Description& description, const PointSums& sums) {
  const SummaryPlan plan = description.summary_plan();
  std::vector<std::vector<double>> record;
  std::size_t outputs = 0;
  std::size_t saved = plan.outputs;
  std::size_t targets = 0;
  for (const Column& column : description.columns) {
    std::vector<double>& values = record.emplace_back();
    const auto append = [&](const auto& more) {
      values.insert(values.end(), std::begin(more), std::end(more));
    };
    switch (column.role) {
      case Role::output:
        append(sums.quantities[outputs++].statistics(plan.samples));
        break;
      case Role::trajectory:
        for (std::size_t time = 0; time < plan.times; ++time) {
          append(sums.quantities[saved++].statistics(plan.keep));
        }
        break;
      case Role::target:
        append(of_targets(sums, outputs, targets++, plan));
        break;
      case Role::sobol:
        for (std::size_t output = 0; output < outputs; ++output) {
          const Accumulator& one = sums.quantities[output];
          append(sums.saltelli[output].centred(one.extent().count > 0 ? one.mean() : 0,
                                               one.most() - one.least()));
        }
        break;
      case Role::method:
        append(sums.endings.by_method);
        break;
      case Role::first:
        for (const kernel::U64 inverted : sums.endings.not_first) {
          values.push_back(inverted == 0 ? std::nan("") : static_cast<double>(~inverted));
        }
        break;
      case Role::status:
        append(sums.endings.by_status);
        break;
      case Role::sampled:
        break;
    }
  }
  return record;
}

}  // namespace episweep
