// The sizes past which input is refused. docs/limits.md lists them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace episweep::limits {

constexpr std::size_t text_bytes = std::size_t{4} << 20U;
constexpr std::size_t table_bytes = std::size_t{256} << 20U;
constexpr std::size_t sbml_bytes = std::size_t{64} << 20U;
constexpr std::size_t name_bytes = 200;
constexpr int bracket_depth = 100;
constexpr int definition_depth = 1000;
constexpr std::size_t states = 2000;
constexpr std::size_t r0_states = 200;
constexpr std::size_t resting_states = 200;  // that equilibrium() depends on
constexpr std::size_t operations = 500'000;
constexpr std::size_t expanded_terms = 2'000'000;
constexpr std::size_t settable_zeros = 10'000;  // in one sparse matrix
constexpr std::size_t switches = 1000;
constexpr std::size_t events = 1000;
constexpr std::size_t flows = 100'000;  // counting each label and each stage
constexpr int stages = 100;
constexpr int moved_by_a_flow = 1'000'000;
constexpr std::size_t stiff_states = 600;
constexpr std::size_t series = 20'000;
constexpr int order = 40;
constexpr std::size_t axes = 20;
constexpr std::size_t inputs = 1000;
constexpr std::size_t outputs = 4000;
constexpr std::uint64_t rows = 1'000'000'000'000'000;
constexpr std::uint64_t saved_values_a_row = 2'000'000;
constexpr std::uint64_t summarised_values = 100'000;  // of a row that is not stored
constexpr std::size_t listed_targets = 1000;
constexpr std::uint64_t sobol_sums = 20'000'000;  // of one point, where no rows are stored
constexpr std::uint64_t sobol_group_bytes = 256'000'000;
constexpr std::int64_t steps = 2'000'000'000;
constexpr std::uint64_t resampled_values = 100'000'000;  // draws times the columns of their table
constexpr std::uint64_t submitted_shards = 10'000;
constexpr std::uint64_t optimized_samples = 1'000'000;
constexpr std::uint64_t searched_points = 2500;        // of a grid, that `optimize` also tries
constexpr std::uint64_t compared_points = 10'000'000;  // of a frontier
constexpr std::uint64_t appraised_points = 20'000;     // whose net benefits are compared
constexpr std::size_t controls = 100;
constexpr std::size_t control_pieces = 5000;           // of one that has `every`
constexpr std::uint64_t controlled_points = 10'000;    // that each get a schedule
constexpr std::uint64_t controlled_samples = 100'000;  // that one schedule serves
constexpr std::size_t unknowns = 500;                  // of a fit
constexpr std::size_t unknowns_with_ranges = 100;      // among its targets
constexpr std::size_t forecast_rows = 2000;            // of each observed column
constexpr std::size_t fit_targets = 1000;
constexpr std::size_t data_rows = 2'000'000;  // of a fit's table, that `where` lets through
constexpr std::uint64_t fit_draws = 1'000'000;
constexpr std::uint64_t fit_values = 250'000'000;  // draws times the numbers kept of each
constexpr int threads = 4096;

}  // namespace episweep::limits
