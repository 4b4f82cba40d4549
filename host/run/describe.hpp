// From a sweep to the description of its result file, and back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "host/store/fit_file.hpp"
#include "host/store/result_file.hpp"
#include "host/sweep/sweep_file.hpp"

namespace episweep {

std::string program_version();

/// Results of formats 1 and 2 have some shipped models as equations, which give the bits of their
/// flows. This is that text for such a model, and any other model's own.
std::string as_released(const std::string& model);

Origin origin_of(const Sweep& sweep);

/// The label of a parameter, or else the model's comment on it.
std::string description_of(const Sweep& sweep, const std::string& parameter);
std::string description_of(const Sweep& sweep, const Output& output);

/// The size of a block depends on the sweep alone, so that any back end can resume any other's.
Description describe(const Sweep& sweep, std::optional<Shard> shard = {});

/// As ResultFile::coordinates has it.
double coordinate_of(const Sweep& sweep, std::size_t axis, std::uint64_t position);

/// In words, the first thing that differs in value; empty if nothing does.
std::string difference_between(Origin there, const Origin& wanted);

void create_result(const std::filesystem::path& path, const Sweep& sweep,
                   const Description& description, const Context& context);

/// The sweep that a result file records, with any further overrides.
Sweep recorded_sweep(const Description& description);
Sweep recorded_sweep(const FitResult& fit, Overrides overrides = {});

/// False for a result of the first version, which took `atol` even where none was given.
bool follows_small_states(const Description& description);

void tell_of_version(const ResultFile& file, const Context& context);

/// Gives the file's diagnostics again. For a format that kept none, it works out those that need no
/// solving.
void tell_of_result(const ResultFile& file, const Context& context);

/// Opens a finished result for a study, and does that.
ResultFile open_result(const std::filesystem::path& path, const Context& context);

/// `name` is a sweep file, a shipped study, or the file of a result or a fit that stands in for its
/// sweep.
Sweep load_sweep(const std::string& name, const Overrides& overrides, const Context& context);

/// Fails on a result of format 2 whose scenarios lost their posterior.
void check_draws_are_kept(const Description& description, const Design& design);

}  // namespace episweep
