#include "host/run/memory_results.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "host/run/describe.hpp"

namespace episweep {

MemoryResults::MemoryResults(std::shared_ptr<const LoweredSweep> lowered, Solutions solutions,
                             bool mixed)
    : lowered_(std::move(lowered)),
      draws_(lowered_->sweep),
      description_(describe(lowered_->sweep)),
      solutions_(std::move(solutions)),
      mixed_(mixed) {}

void MemoryResults::read_into(std::size_t column, RowRange values, double* numbers) const {
  const Role role = description_.columns.at(column).role;
  const std::vector<std::size_t> alike = description_.columns_of(role);
  const std::size_t place = column - alike.front();
  const auto copy = [&](const auto& all) {
    if (values.end() > all.size()) {
      throw std::logic_error("a study reads past the end of a column");
    }
    std::copy_n(all.data() + values.first, values.count, numbers);
  };
  switch (role) {
    case Role::sampled:
      draws_.fill_column(draws_.rules().size() - alike.size() + place, values, numbers);
      break;
    case Role::output:
      copy(solutions_.outputs[place]);
      break;
    case Role::trajectory:
      copy(solutions_.trajectories[place]);
      break;
    case Role::status:
      copy(solutions_.status);
      break;
    case Role::method:
      copy(solutions_.methods);
      break;
  }
}

std::vector<double> MemoryResults::coordinates(std::size_t axis, RowRange positions) const {
  std::vector<double> values(positions.count);
  for (std::uint64_t i = 0; i < positions.count; ++i) {
    values[i] = coordinate_of(lowered_->sweep, axis, positions.first + i);
  }
  return values;
}

}  // namespace episweep
