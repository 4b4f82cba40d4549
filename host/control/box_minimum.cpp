#include "host/control/box_minimum.hpp"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>
#include <numeric>
#include <utility>

namespace episweep {
namespace {

constexpr double longest_first_step = 0.2;

double descent_of(double x, double slope, double low, double high) {
  return slope * (x - std::clamp(x - slope, low, high));
}

/// NLopt meets the bounds one at a time, and forgets its curvature at each. So it is given only the
/// variables that are free, and no bounds: a point is projected before it is evaluated. Between its
/// rounds, the free ones are chosen again.
class BoxSearch {
 public:
  BoxSearch(const SmoothFunction& function, const Box& box, double enough, int most_calls)
      : function_(function), box_(box), enough_(enough), calls_left_(most_calls) {}

  double run(std::vector<double>& x) {
    best_ = point_ = x;
    gradient_.resize(x.size());
    evaluate();
    first_left_ = left_;
    for (int idle = 0; idle < 2 && !is_done();) {
      const double before = least_;
      search_free_variables(idle > 0);
      idle = least_ < before - 1e-3 * enough_ ? 0 : idle + 1;
    }
    x = best_;
    return calls_left_ > 0 && !is_done() ? std::min(gain_left(), least_before(20) - least_)
                                         : gain_left();
  }

 private:
  [[nodiscard]] double least_before(std::size_t calls) const {
    return history_[history_.size() - std::min(calls + 1, history_.size())];
  }

  /// A flat function gains more than its descent says, as its gain so far shows. A stiff one gains
  /// far less, and there only the pace of a long search tells.
  [[nodiscard]] double gain_left() const {
    const double gained = history_[0] - least_;
    const double flatness = gained > 0 ? std::clamp(gained / first_left_, 1.0, 1e3) : 100;
    const double by_pace =
        history_.size() > 60 ? least_before(history_.size() / 2) - least_ : HUGE_VAL;
    return std::min(flatness * left_, by_pace);
  }

  [[nodiscard]] bool is_done() const {
    return std::isinf(least_) || gain_left() <= enough_ || calls_left_ <= 0;
  }

  double evaluate() {
    --calls_left_;
    const double value = function_(point_, gradient_);
    if (value < least_) {
      least_ = value;
      best_ = point_;
      best_gradient_ = gradient_;
      left_ = descent_left(best_, gradient_, box_);
    }
    history_.push_back(least_);
    return value;
  }

  void search_free_variables(bool is_stuck) {
    free_.clear();
    std::vector<double> x;
    for (std::size_t i = 0; i < best_.size(); ++i) {
      if (best_gradient_[i] > 0 ? best_[i] > box_.low[i] : best_[i] < box_.high[i]) {
        free_.push_back(i);
        x.push_back(best_[i]);
      }
    }
    point_ = best_;
    is_first_call_ = true;
    // Its first step is minus the gradient, which must not leap out of the start's own valley.
    double squares = 0;
    for (const std::size_t i : free_) {
      squares += best_gradient_[i] * best_gradient_[i];
    }
    shrink_ = std::min(longest_first_step / std::sqrt(squares), 1.0) * (is_stuck ? 1e-3 : 1);
    const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> search(
        nlopt_create(NLOPT_LD_LBFGS, static_cast<unsigned>(x.size())), nlopt_destroy);
    search_ = search.get();
    nlopt_set_min_objective(search_, called, this);
    nlopt_set_vector_storage(search_, 30);
    double value = 0;
    nlopt_optimize(search_, x.data(), &value);
    if (error_) {
      std::rethrow_exception(error_);
    }
  }

  double at(const double* x, double* gradient) {
    for (std::size_t j = 0; j < free_.size(); ++j) {
      point_[free_[j]] = std::clamp(x[j], box_.low[free_[j]], box_.high[free_[j]]);
    }
    if (is_first_call_) {
      gradient_ = best_gradient_;
    }
    const double value = std::exchange(is_first_call_, false) ? least_ : evaluate();
    double within = 0;
    for (std::size_t j = 0; j < free_.size(); ++j) {
      const std::size_t i = free_[j];
      gradient[j] = x[j] == point_[i] && std::isfinite(value) ? gradient_[i] * shrink_ : 0;
      within += x[j] == point_[i] ? descent_of(x[j], gradient_[i], box_.low[i], box_.high[i]) : 0;
    }
    // Most of what is left to gain is then in variables that this round cannot move.
    if (is_done() || (value == least_ && within < 0.1 * left_)) {
      nlopt_force_stop(search_);
    }
    return (std::isfinite(value) ? value : least_ + 1e3) * shrink_;
  }

  /// No exception may pass through the library.
  static double called(unsigned /*count*/, const double* x, double* gradient, void* data) {
    auto& self = *static_cast<BoxSearch*>(data);
    try {
      return self.error_ || self.is_done() ? (nlopt_force_stop(self.search_), HUGE_VAL)
                                           : self.at(x, gradient);
    } catch (...) {
      self.error_ = std::current_exception();
      nlopt_force_stop(self.search_);
      return HUGE_VAL;
    }
  }

  const SmoothFunction& function_;
  const Box& box_;
  double enough_;
  int calls_left_;
  std::vector<double> point_;
  std::vector<double> gradient_;
  std::vector<double> best_;
  std::vector<double> best_gradient_;
  double least_ = HUGE_VAL;
  double left_ = HUGE_VAL;
  double first_left_ = HUGE_VAL;
  std::vector<double> history_;  // of the least value, after each call
  std::vector<std::size_t> free_;
  bool is_first_call_ = false;
  double shrink_ = 1;
  nlopt_opt search_ = nullptr;
  std::exception_ptr error_;
};

}  // namespace

double descent_left(std::span<const double> x, std::span<const double> gradient, const Box& box) {
  double sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    sum += descent_of(x[i], gradient[i], box.low[i], box.high[i]);
  }
  return sum;
}

double minimise_in_box(const SmoothFunction& function, std::vector<double>& x, const Box& box,
                       double enough, int most_calls) {
  return BoxSearch(function, box, enough, most_calls).run(x);
}

}  // namespace episweep
