#include "host/fitting/slopes.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "host/model/algebra/derivative.hpp"

namespace episweep {
namespace {

/// A difference's step, in the coordinate's sd when the others are held.
constexpr double step_in_sds = 1e-2;

/// What a row with a tangent costs, in plain rows.
constexpr double cost_of_a_tangent = 2.5;

/// Knots that are closer than this share of the span are one.
constexpr double least_gap = 1e-12;

/// An observation's distribution as if it were normal.
struct Moments {
  double mean;
  double variance;
};

Moments moments_of(kernel::NoiseKind kind, double first, double second) {
  switch (kind) {
    case kernel::NoiseKind::binomial:
      return {first * second, first * second * (1 - second)};
    case kernel::NoiseKind::normal:
      return {first, second * second};
    case kernel::NoiseKind::lognormal:
      return {std::log(first), second * second};
    default:
      return {first, first + first * first / second};
  }
}

/// Two columns for each observation, and a row for each point but the last: how far its
/// distribution's centre and spread are from those at the last, each in its own standard error.
Matrix shifts_of_the_data(const Observations& data, const Solutions& solved) {
  const std::size_t last = solved.status.size() - 1;
  std::vector<double> shifts;
  for (std::size_t i = 0; i < data.streams.size(); ++i) {
    const kernel::NoiseKind kind = data.streams[i].kind;
    for (const std::size_t time : data.rows_observed(i)) {
      const auto argument = [&](std::size_t which, std::size_t row) {
        return solved.pointwise[i * kernel::pointwise_terms + which]
                               [row * (data.times.size() + 1) + 1 + time];
      };
      const Moments own = moments_of(kind, argument(0, last), argument(1, last));
      for (std::size_t row = 0; row < last; ++row) {
        shifts.push_back((moments_of(kind, argument(0, row), argument(1, row)).mean - own.mean) /
                         std::sqrt(own.variance));
      }
      for (std::size_t row = 0; row < last && kind != kernel::NoiseKind::binomial; ++row) {
        shifts.push_back(std::log(moments_of(kind, argument(0, last), argument(1, row)).variance /
                                  own.variance) /
                         std::numbers::sqrt2);
      }
    }
  }
  const auto rows = static_cast<Place>(last);
  return Eigen::Map<const Matrix>(shifts.data(), rows, std::ssize(shifts) / rows);
}

}  // namespace

std::optional<Problem> problem_along_paths(const Sweep& fit) {
  if (fit.problem.walks.empty() || !fit.fit->targets.empty()) {
    return std::nullopt;
  }
  Problem problem = likelihood_of(fit.fit, fit.problem);
  for (const Walk& walk : std::exchange(problem.walks, {})) {
    const auto first = std::ranges::find(problem.inputs, walk.name_of(0), &Input::name);
    problem.moving.push_back({walk.name, false, first->typical});
    problem.inputs.erase(first, first + static_cast<std::ptrdiff_t>(walk.pieces));
  }
  const std::size_t own = problem.inputs.size();
  problem.inputs.push_back({std::string(path_input) + " of the row)", 0});
  try {
    const Directions rows =
        build_system(with_tangents(problem, first_indices(own))).tangents.value().directions;
    const double cost = cost_of_a_tangent * static_cast<double>(rows.states + own + rows.paths);
    return cost < 2 * static_cast<double>(fit.problem.inputs.size()) ? std::optional(problem)
                                                                     : std::nullopt;
  } catch (const InputError&) {
    return std::nullopt;  // as under fixed steps, or with an initial value that uses a walk
  }
}

Slopes::Slopes(const Posterior& posterior, std::atomic<std::uint64_t>& rows, Context context)
    : posterior_(posterior),
      rows_(rows),
      context_(std::move(context)),
      steps_(1e-4 * posterior.widths()) {
  const std::optional<Problem> problem = problem_along_paths(posterior.sweep());
  if (!problem) {
    return;
  }
  const Names names = posterior.sweep().problem.input_names();
  const auto place_of = [&](const std::string& name) {
    return std::ranges::find(names, name) - names.begin();
  };
  for (const Input& input : std::span(problem->inputs).first(problem->inputs.size() - 1)) {
    plain_.push_back(place_of(input.name));
  }
  std::set<double> knots;
  for (const Walk& walk : posterior.sweep().problem.walks) {
    firsts_.push_back(place_of(walk.name_of(0)));
    for (std::size_t piece = 1; static_cast<double>(piece) < walk.pieces_before(problem->end);
         ++piece) {
      knots.insert(walk.every * static_cast<double>(piece));
    }
  }
  for (const double knot : knots) {
    call_.knots.insert(call_.knots.end(),
                       knot - call_.knots.back() > least_gap * problem->span() ? 1 : 0, knot);
  }
  gradients_ = std::make_unique<Gradients>(*problem, first_indices(plain_.size()), 1, context_);
  call_.solver = gradients_->solver();
  call_.solver->rtol =
      std::clamp(100 * call_.solver->rtol, 0.0, std::max(call_.solver->rtol, 1e-5));
}

Particles Slopes::evaluated(Matrix places, Posterior::Care care) {
  rows_ += static_cast<std::uint64_t>(places.rows());
  return posterior_.at(std::move(places), context_, care);
}

Matrix Slopes::at(const Matrix& places) {
  Matrix slopes = gradients_ ? by_tangents(places) : by_differences(places);
  for (Place row = 0; row < places.rows(); ++row) {
    slopes.row(row) += posterior_.slopes_of_prior(places.row(row));
  }
  return slopes;
}

Matrix Slopes::by_differences(const Matrix& places) {
  const Place count = places.cols();
  Matrix moved(2 * count * places.rows(), count);
  for (Place row = 0; row < moved.rows(); ++row) {
    const Place unknown = row / 2 % count;
    moved.row(row) = places.row(row / 2 / count);
    moved(row, unknown) += row % 2 == 0 ? steps_[unknown] : -steps_[unknown];
  }
  rows_ += static_cast<std::uint64_t>(moved.rows());
  const Vector heights = posterior_.likelihood_at(std::move(moved), context_).log_likelihood;
  Matrix slopes(places.rows(), count);
  for (Place i = 0; i < slopes.size(); ++i) {
    slopes(i / count, i % count) = (heights[2 * i] - heights[2 * i + 1]) / (2 * steps_[i % count]);
  }
  return slopes;
}

Matrix Slopes::by_tangents(const Matrix& places) {
  const std::vector<Walk>& walks = posterior_.sweep().problem.walks;
  const auto piece_at = [&](std::size_t walk, double knot) {
    return firsts_[walk] + static_cast<Place>(knot / walks[walk].every + 1e-9);
  };
  std::vector<RowInputs> rows(static_cast<std::size_t>(places.rows()));
  call_.paths.resize(rows.size() * walks.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const auto value = [&](Place i) {
      return posterior_.value_of(i, places(static_cast<Place>(row), i));
    };
    std::ranges::transform(plain_, std::back_inserter(rows[row]), value);
    rows[row].push_back(static_cast<double>(row));
    for (std::size_t walk = 0; walk < walks.size(); ++walk) {
      std::vector<Piece>& pieces = call_.paths[row * walks.size() + walk];
      pieces.clear();
      for (const double knot : call_.knots) {
        pieces.push_back({knot, value(piece_at(walk, knot))});
      }
    }
  }
  call_.rows = rows;
  Matrix slopes = Matrix::Zero(places.rows(), places.cols());
  const auto take = [&](std::size_t row, Linearisation& solved) {
    auto own = slopes.row(static_cast<Place>(row));
    if (solved.status() != kernel::ok || !std::isfinite(solved.outputs()[0])) {
      own.fill(NAN);
      return;
    }
    const Gradient found = solved.gradient(std::array{1.0});
    for (std::size_t i = 0; i < plain_.size(); ++i) {
      own[plain_[i]] = found.inputs[i];
    }
    for (std::size_t i = 0, each = call_.knots.size(); i < found.values.size(); ++i) {
      own[piece_at(i / each, call_.knots[i % each])] += found.values[i];
    }
    for (Place i = 0; i < own.size(); ++i) {
      own[i] *= posterior_.slope_of_value(i, places(static_cast<Place>(row), i));
    }
  };
  gradients_->solve(call_, take, context_);
  rows_ += rows.size() * (gradients_->tangents().directions.states + call_.scales.size());
  return slopes;
}

Matrix Slopes::curvature_at(const Eigen::RowVectorXd& point) {
  const Place count = point.size();
  Matrix moved = point.replicate(count + 1, 1);
  moved.diagonal() += steps_;
  rows_ += static_cast<std::uint64_t>(moved.rows());
  const Observations& data = *posterior_.sweep().fit;
  Matrix shifts = data.streams.empty()
                      ? Matrix(count, 0)
                      : shifts_of_the_data(data, posterior_.in_detail(moved, context_));
  if (const Targets* targets = posterior_.targets()) {
    const Solutions solved =
        targets->solve(posterior_.values_of(moved), static_cast<std::size_t>(count + 1), context_);
    for (std::size_t i = 0; i < data.targets.size(); ++i) {
      shifts.conservativeResize(count, shifts.cols() + 1);
      shifts.rightCols(1) =
          (as_vector(solved.outputs[i]).head(count).array() - solved.outputs[i].back()) /
          data.targets[i].sd;
    }
  }
  for (Place i = 0; i < shifts.size(); ++i) {
    shifts(i) = std::abs(shifts(i)) < 1e100 ? shifts(i) / steps_[i % count] : 0;
  }
  const Matrix transposed = shifts.transpose();
  Matrix curvature = posterior_.curvature_of_prior(point);
  curvature.noalias() += shifts * transposed;
  return curvature;
}

void Slopes::adapt_to(const Eigen::RowVectorXd& point, const Matrix& curvature) {
  for (Place i = 0; i < point.size(); ++i) {
    steps_[i] = std::max(step_in_sds / std::sqrt(curvature(i, i)), 1e-8 * posterior_.widths()[i]);
  }
  call_.scales.clear();
  for (const Places* some : {&plain_, &firsts_}) {
    for (const Place i : *some) {
      call_.scales.push_back(std::abs(posterior_.slope_of_value(i, point[i])) *
                             posterior_.widths()[i]);
    }
  }
}

}  // namespace episweep
