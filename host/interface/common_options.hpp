// The flags that several commands share, and their reading.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "host/interface/command.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep {

/// MODEL, --set and --start.
Options model_options();

/// A flag for each of the solver's keys but those in `except`.
Options solver_options(const Names& except = {});

/// SWEEP, --set and --seed.
Options sweep_options();

Option set_option();
Option result_option();
Option where_option();

Assignments read_settings(const Arguments& arguments, const Model& model);

/// The problem of MODEL, with --set, --start and --end. Its solver is the default.
Problem read_single_row(const Arguments& arguments, const Context& context);

Entries read_solver_flags(const Arguments& arguments);

/// --set and --seed.
Overrides read_overrides(const Arguments& arguments);

/// SWEEP, with those. It refuses a fit.
Sweep read_sweep_argument(const Arguments& arguments, const Context& context,
                          bool is_searched = false);

/// --backend; nothing for `auto`.
std::optional<Target> read_backend(const Arguments& arguments);

/// --backend, --threads and --devices.
Options hardware_options();

/// Sets the context's target, devices and threads.
void read_hardware(const Arguments& arguments, Context& context);

/// -o, or else the stem of `input` with `extension`, in the current folder.
std::filesystem::path read_output(const Arguments& arguments, const std::string& input,
                                  const std::string& extension);

/// Refuses to write over a result file or one of the command's inputs.
void check_plain_output(const std::filesystem::path& output, const std::string& input);

/// Writes a file whole or not at all; a pipe or a device is simply written to.
void write_output(const std::filesystem::path& output, std::string_view bytes);

/// The same, and says so.
void write_page(const std::filesystem::path& output, std::string_view html, const Context& context);

/// RESULT, --where and --backend.
Options analysis_options();

/// --outputs and --over-time.
Options quantity_options();

/// --target and --probability.
Options target_options(Option::Count count);
double read_probability(const Arguments& arguments);
std::vector<double> read_probabilities(const Arguments& arguments);

/// --cost and --burden, which have this count, and --by, --wtp and --evppi.
Options cost_options(Option::Count count);

/// --wtp, in the order given; none if it is absent.
std::vector<double> read_prices(const Arguments& arguments);

/// A share from 0 to 1, which may be written as 0.95 or 95%.
double read_share(const Span& text);

}  // namespace episweep
