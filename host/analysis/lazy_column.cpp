#include "host/analysis/lazy_column.hpp"

#include <algorithm>
#include <utility>

namespace episweep {
namespace {

constexpr std::uint64_t values_a_piece = std::uint64_t{1} << 18U;

}  // namespace

void LazyColumn::for_each_piece(const Visit& visit, std::uint64_t group) const {
  const std::uint64_t end = count / group * group;
  std::vector<double> piece(std::min(end, values_a_piece / group * group));
  for (std::uint64_t first = 0; first < end; first += piece.size()) {
    const std::uint64_t size = std::min<std::uint64_t>(piece.size(), end - first);
    read({first, size}, piece.data());
    visit(first, std::span(piece).first(size));
  }
}

statistics::Moments LazyColumn::moments(const StatisticsBackend& backend) const {
  if (summary) {
    const Summary& kept = *summary;
    const double present = kept[Statistic::count];
    return present == 0
               ? statistics::Moments{}
               : statistics::Moments{
                     present, kept[Statistic::min], kept[Statistic::max], kept[Statistic::mean],
                     present > 1 ? kept[Statistic::sd] * std::sqrt(present - 1) : 0};
  }
  statistics::Moments total;
  for_each_piece(
      [&](std::uint64_t, std::span<double> piece) { backend.add_moments(piece, total); });
  return total;
}

LazyColumn summarised(const ResultFile& results, std::size_t column, std::uint64_t point,
                      std::uint64_t place) {
  const std::size_t size = summary_size();
  const auto kept = std::make_shared<const Summary>(
      results.read_point(column, point, RowRange{place * size, size}));
  return {static_cast<std::uint64_t>((*kept)[Statistic::count] + (*kept)[Statistic::missing]),
          [&results](RowRange, double*) { results.description().need_rows("this"); }, kept};
}

LazyColumn means_of_runs(const LazyColumn& values, std::uint64_t run) {
  if (run == 1 || values.summary) {
    return {values.count / run, values.read, values.summary};
  }
  return {values.count / run, [values, run](RowRange part, double* numbers) {
            std::fill_n(numbers, part.count, 0);
            std::vector<double> piece;
            for (std::uint64_t done = 0; done < part.count * run; done += piece.size()) {
              piece.resize(std::min<std::uint64_t>(values_a_piece, part.count * run - done));
              values.read({part.first * run + done, piece.size()}, piece.data());
              for (std::size_t i = 0; i < piece.size(); ++i) {
                numbers[(done + i) / run] += piece[i];
              }
            }
            std::ranges::for_each(std::span(numbers, part.count),
                                  [&](double& sum) { sum /= static_cast<double>(run); });
          }};
}

LazyColumn difference_of(LazyColumn a, LazyColumn b) {
  const std::uint64_t count = a.count;
  return {count, [a = std::move(a), b = std::move(b)](RowRange part, double* numbers) {
            std::vector<double> other(part.count);
            a.read(part, numbers);
            b.read(part, other.data());
            std::transform(numbers, numbers + part.count, other.begin(), numbers, std::minus{});
          }};
}

LazyColumn ColumnReader::of(Quantity quantity) {
  const Description& description = results_.description();
  if (!description.has_rows) {
    return summarised(results_, quantity.column, quantity.point, quantity.time);
  }
  const Role role = description.columns[quantity.column].role;
  if (role == Role::trajectory) {
    const std::uint64_t samples = description.keep.value_or(description.samples);
    return {samples, [this, quantity, samples](RowRange part, double* numbers) {
              read_trajectory(quantity, samples, part, numbers);
            }};
  }
  if (role == Role::sampled) {
    return {description.samples,
            std::bind_front(&ResultFile::read_draws, &results_, quantity.column)};
  }
  const std::uint64_t start = quantity.point * description.samples;
  return {description.samples, [this, quantity, start](RowRange part, double* numbers) {
            results_.read_into(quantity.column, {start + part.first, part.count}, numbers);
          }};
}

std::optional<std::uint64_t> ColumnReader::solved_among(std::uint64_t point,
                                                        std::uint64_t samples) {
  const Description& description = results_.description();
  if (!description.has_rows) {
    const auto solved = static_cast<std::uint64_t>(
        results_.read_point(description.status_column(), point)[kernel::ok]);
    if (solved == description.samples || samples == description.samples) {
      return std::min(solved, samples);
    }
    return std::nullopt;
  }
  std::uint64_t solved = 0;
  LazyColumn codes = of({description.status_column(), point});
  codes.count = samples;
  codes.for_each_piece([&](std::uint64_t, std::span<double> piece) {
    solved += static_cast<std::uint64_t>(std::ranges::count(piece, double{kernel::ok}));
  });
  return solved;
}

/// Writes `numbers` as [time][sample].
void ColumnReader::read_times(Quantity first, std::uint64_t times, RowRange samples,
                              double* numbers) const {
  const Description& description = results_.description();
  const std::uint64_t line = description.times;
  const std::uint64_t start =
      first.point * description.keep.value_or(description.samples) + samples.first;
  const std::uint64_t at_once =
      std::clamp<std::uint64_t>(values_a_piece / 8 / line, 1, samples.count);
  std::vector<double> lines(at_once * line);
  for (std::uint64_t done = 0; done < samples.count; done += at_once) {
    const std::uint64_t count = std::min(at_once, samples.count - done);
    results_.read_into(first.column,
                       {(start + done) * line + first.time, (count - 1) * line + times},
                       lines.data());
    for (std::uint64_t time = 0; time < times; ++time) {
      for (std::uint64_t i = 0; i < count; ++i) {
        numbers[time * samples.count + done + i] = lines[i * line + time];
      }
    }
  }
}

void ColumnReader::read_trajectory(Quantity quantity, std::uint64_t samples, RowRange part,
                                   double* numbers) {
  if (samples > most_values_) {
    read_times(quantity, 1, part, numbers);
    return;
  }
  if (quantity.column != held_.column || quantity.point != held_.point ||
      quantity.time < held_.time || quantity.time >= held_.time + held_times_) {
    held_ = quantity;
    held_times_ = std::min(most_values_ / samples, results_.description().times - quantity.time);
    slab_.resize(held_times_ * samples);
    read_times(held_, held_times_, {0, samples}, slab_.data());
  }
  std::copy_n(&slab_[(quantity.time - held_.time) * samples + part.first], part.count, numbers);
}

}  // namespace episweep
