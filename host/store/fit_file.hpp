// A fit's result, and its file, which is laid out as ArviZ expects. docs/fitting.md is its
// specification.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "host/store/description.hpp"

namespace episweep {

/// Draws are counted through all the chains.
struct FitResult {
  struct Variable {
    std::string name;
    std::string description;
    std::string role;            // parameter, nuisance, output or trajectory
    std::vector<double> values;  // [draw], or for a trajectory [draw][time]
    double ess = 0;
    double rhat = 0;
    std::string walk;  // of which it is a piece, or empty. A walk's pieces stand together
    double time = 0;   // at which that piece begins
  };

  /// A stream of the data, without its gaps.
  struct Observed {
    std::string name;
    std::vector<double> times;
    std::vector<double> values;
    std::vector<double> predicted;       // [draw][time]
    std::vector<double> log_likelihood;  // the same; it is not read back
    bool counts = false;
  };

  Origin origin;
  std::string program_version;
  std::string sweep_name;
  Calendar calendar;
  Names settings;  // NAME=VALUE, for each parameter that was not fitted

  std::size_t chains = 0;
  std::size_t draws = 0;
  std::vector<Variable> variables;  // the unknowns, then the outputs
  std::vector<Observed> streams;
  std::vector<double> times;
  std::vector<Variable> trajectories;

  double log_evidence = 0;
  double log_evidence_error = 0;
  Names warnings;
};

bool is_fit_file(const std::filesystem::path& path);

/// Others see the old file or all of the new one, never a part. The old one is kept as `earlier`,
/// if that is given. The caller holds the path's lock.
void write_fit(const std::filesystem::path& path, const FitResult& fit,
               const std::filesystem::path& earlier);

FitResult read_fit(const std::filesystem::path& path);

}  // namespace episweep
