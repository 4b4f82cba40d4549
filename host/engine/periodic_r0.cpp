// The model itself is solved, with so few infected that it is linear in them. That takes switches
// and events into account with no further code. Each row is a search of its own, and the searches
// of a batch take their steps together.
#include "host/engine/periodic_r0.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "host/engine/compiled_problem.hpp"
#include "host/problem/period_map.hpp"
#include "host/problem/periodicity.hpp"

namespace episweep {

/// How the infected are spread once they grow evenly, and how much each counts towards that growth.
/// For a row near the one that they were found in, these two give the growth to the first order.
struct GrowthMode {
  Vector spread;
  Vector worth;

  /// None if another eigenvalue is nearly as large.
  static std::optional<GrowthMode> of(Matrix monodromy) {
    Vector sizes = eigenvalues_of(monodromy).cwiseAbs();
    std::ranges::sort(sizes, std::greater{});
    if (sizes.size() < 2 || !(sizes[1] < 0.99 * sizes[0])) {
      return std::nullopt;
    }
    for (int round = 0; round < 13; ++round) {
      monodromy = Matrix(monodromy.lazyProduct(monodromy));
      monodromy /= monodromy.maxCoeff();
    }
    const Vector spread = monodromy.rowwise().sum();
    const Vector worth = monodromy.colwise().sum().transpose();
    return GrowthMode{spread, worth / worth.dot(spread)};
  }
};

namespace {

/// They may grow by 1e60 within a period before they matter, and shrink by 1e80 before they are
/// lost.
constexpr double few_infected = 1e-70;

/// A period is solved to just short of its end, where the next one's events fire.
constexpr double short_of_the_end = 1 - 4e-12;

/// A state that nears its periodic value by less than this share in a period is taken to stay.
constexpr double slowest_approach = 1e-7;

/// Residuals that differ by less than this say nothing of where the periodic solution is.
constexpr double rounding_noise = 3e-14;

constexpr int most_rounds = 300;

constexpr const char* not_repeating =
    "the model does not repeat itself with this period; check the period against its `every` "
    "events and its terms in t";
constexpr const char* not_settling =
    "without disease the model does not settle into a solution of this period, as happens when a "
    "population grows or dies out";
constexpr const char* not_decaying =
    "the infected would not die out without new infections; check that the `infections` lines hold "
    "every source of cases, and that no event brings any in";
constexpr const char* not_solved =
    "a period could not be solved, or the infected change by more than 1e60 within it; if the "
    "model is stiff, use the output r0(T) with method = \"auto\"";

/// One row's search.
struct PeriodSearch {
  std::vector<double> inputs;
  double period = 0;
  Vector state;       // at the start of a period, without disease
  double factor = 1;  // of the new infections; R0 is its reciprocal once their growth is 1
  bool done = false;
  const char* obstacle = nullptr;
  const GrowthMode* mode = nullptr;  // of all the searches that go together, or of none

  // Earlier states and their images, for Anderson's acceleration.
  std::vector<std::pair<Vector, Vector>> history;
  Vector sizes;

  // Factors with the logarithm of their growth.
  std::pair<double, double> low{0, -HUGE_VAL};
  std::pair<double, double> high{HUGE_VAL, HUGE_VAL};
  std::pair<double, double> last{0, -HUGE_VAL};

  void give_up(const char* reason) {
    obstacle = reason;
    done = true;
  }

  /// Towards the weighted mean of the last few images that would have the least residual. That
  /// keeps every conserved total. A leap has a price, so that rounding cannot drive one along a
  /// family of solutions, such as those of a population whose births and deaths balance over a
  /// period.
  template <class Scaled>
  [[nodiscard]] Vector leap_from(const Vector& image, const Scaled& scaled) const {
    const Vector residual = scaled(image - state);
    Matrix changes(2 * residual.size() + std::ssize(history), std::ssize(history));
    Matrix moves(state.size(), std::ssize(history));
    for (Place j = 0; j < changes.cols(); ++j) {
      const auto& [earlier, its_image] = history[static_cast<std::size_t>(j)];
      moves.col(j) = image - its_image;
      changes.col(j) << residual - scaled(its_image - earlier),
          slowest_approach * scaled(moves.col(j)), rounding_noise * Vector::Unit(changes.cols(), j);
    }
    Vector wanted = Vector::Zero(changes.rows());
    wanted.head(residual.size()) = residual;
    return -moves.lazyProduct(least_squares(changes, wanted));
  }

  void move_towards_rest(const Vector& image, const Places& background) {
    const Vector size = state(background).cwiseAbs().cwiseMax(image(background).cwiseAbs());
    sizes = sizes.size() == 0 ? size : Vector(sizes.cwiseMax(size));
    const Vector weights =
        (size.array() + 1e-3 * sizes.array() + 1e-6 * size.maxCoeff() + 1e-300).inverse();
    const auto scaled = [&](const Vector& change) {
      return Vector(change(background).cwiseProduct(weights));
    };
    const Vector residual = scaled(image - state);
    Vector leap = history.empty() ? Vector::Zero(state.size()) : leap_from(image, scaled);
    const double left = residual.cwiseAbs().maxCoeff();
    if (left < 2e-13 ||
        (left < 1e-9 && !history.empty() && scaled(leap).cwiseAbs().maxCoeff() < 1e-9)) {
      done = true;
      return;
    }
    // A leap against the flow would lead to a solution that is unstable.
    if (!leap.allFinite() || scaled(image + leap - state).dot(residual) <= 0) {
      leap.setZero();
      history.clear();
    }
    // No state leaps to less than a tenth of itself.
    for (std::size_t k = 0; k < background.size(); ++k) {
      const double room = 0.9 * image[background[k]] + 1e-12 * sizes[static_cast<Place>(k)];
      leap *= room > 0 && -leap[background[k]] > room ? room / -leap[background[k]] : 1;
    }
    history.emplace_back(state, image);
    if (history.size() > std::min<std::size_t>(background.size(), 8)) {
      history.erase(history.begin());
    }
    state(background) = (image + leap)(background);
  }

  /// The secant method, kept within what brackets the root.
  void move_towards_balance(double growth, int round) {
    if (std::isnan(growth) || (factor == 0 && growth > -1e-10)) {
      give_up(std::isnan(growth) ? not_solved : not_decaying);
      return;
    }
    const std::pair now{factor, growth};
    (growth < 0 ? low : high) = now;
    double next = factor - growth * (factor - last.first) / (growth - last.second);
    const bool is_smooth = std::isfinite(growth) && std::isfinite(last.second);
    last = now;
    if (is_smooth && (growth == 0 || std::abs(next - factor) <= 1e-11 * factor)) {
      factor = growth == 0 ? factor : next;
      done = true;
      return;
    }
    const bool is_bracketed = next > low.first && next < high.first;
    if (!is_smooth || !is_bracketed || (round > 20 && round % 2 == 0)) {
      next = std::isinf(high.first)
                 ? std::max(8 * factor, 1.0)
                 : (low.first == 0 ? high.first / 8 : std::sqrt(low.first * high.first));
    }
    if (high.first - low.first <= 1e-11 * low.first) {
      std::isfinite(high.second - low.second) ? void(done = true) : give_up(not_solved);
    } else if (next > 1e15) {
      factor = HUGE_VAL;  // there are no new infections
      done = true;
    } else {
      factor = next;
    }
  }
};

using PeriodSearches = std::vector<PeriodSearch*>;

}  // namespace

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): check the model before compiling it
struct PeriodicR0::Parts {
  Parts(const LoweredProblem& lowered, OptimizeFor goal, const Context& context)
      : problem(lowered.problem),
        periods(lowered.system.periods.size()),
        model(problem, lowered.system.periods),
        map(period_map_of(problem), {goal}, context.on_cpu()) {}

  /// For each search, the states after so many periods: without disease, or from each infected
  /// state in turn. A row's span depends on its own period alone, and so do its bits.
  std::vector<std::vector<RowSolution>> advance(const PeriodSearches& searches, bool infected,
                                                double rounds, const Context& context) {
    std::map<double, std::vector<std::size_t>> by_span;
    for (std::size_t i = 0; i < searches.size(); ++i) {
      const double length = rounds * searches[i]->period;
      const double rounded_up = std::exp2(std::ceil(4 * std::log2(length)) / 4);
      by_span[problem.model->tables().empty() ? std::max(rounded_up, length) : length].push_back(i);
    }
    const GrowthMode* mode = infected && !searches.empty() ? searches[0]->mode : nullptr;
    const std::size_t starts = infected && mode == nullptr ? model.infected().size() : 1;
    std::vector<std::vector<RowSolution>> ends(searches.size());
    for (const auto& [span, members] : by_span) {
      std::vector<RowInputs> rows;
      for (std::size_t i = 0; i < members.size() * starts; ++i) {
        const PeriodSearch& search = *searches[members[i / starts]];
        Vector x = search.state;
        x[model.infected()[i % starts]] = infected ? few_infected : 0;
        if (mode != nullptr) {
          x(model.infected()) = few_infected * mode->spread;
        }
        RowInputs& row = rows.emplace_back(search.inputs);
        row.insert(row.end(), x.begin(), x.end());
        row.insert(row.end(),
                   {search.factor, problem.start + rounds * search.period * short_of_the_end});
      }
      std::vector<RowSolution> solved =
          map.solve_rows(rows, context, {.span = span, .allow_negative = true});
      for (std::size_t i = 0; i < solved.size(); ++i) {
        ends[members[i / starts]].push_back(std::move(solved[i]));
      }
    }
    return ends;
  }

  /// The map that takes the infected through that time.
  [[nodiscard]] Matrix monodromy_of(const std::vector<RowSolution>& ends) const {
    Matrix monodromy(std::ssize(model.infected()), std::ssize(ends));
    for (std::size_t j = 0; j < ends.size(); ++j) {
      monodromy.col(static_cast<Place>(j)) =
          as_vector(ends[j].outputs)(model.infected()) / few_infected;
    }
    return monodromy;
  }

  /// The logarithm of its spectral radius.
  [[nodiscard]] double growth_of(const PeriodSearch& search,
                                 const std::vector<RowSolution>& ends) const {
    const Places& background = model.background();
    for (const RowSolution& solved : ends) {
      if (solved.status != kernel::ok) {
        const bool blew_up = solved.status != kernel::underflow && search.factor > 0;
        return blew_up ? HUGE_VAL : (solved.status == kernel::underflow ? -HUGE_VAL : std::nan(""));
      }
      const Vector end = as_vector(solved.outputs);
      if (!background.empty() &&
          (end - search.state)(background).cwiseAbs().maxCoeff() > 1e-4 * search.sizes.maxCoeff()) {
        return HUGE_VAL;  // an epidemic has run its course
      }
    }
    return std::log(search.mode != nullptr
                        ? search.mode->worth.dot(monodromy_of(ends).col(0))
                        : eigenvalues_of(monodromy_of(ends)).cwiseAbs().maxCoeff());
  }

  /// Gives each search that is not done its next step, until all are done.
  template <class Step>
  void iterate(PeriodSearches open, bool infected, const char* obstacle, const Context& context,
               Step step) {
    for (int round = 0; round < most_rounds && !open.empty(); ++round) {
      const auto ends = advance(open, infected, 1, context);
      for (std::size_t i = 0; i < open.size(); ++i) {
        step(*open[i], ends[i], round);
      }
      std::erase_if(open, [](const PeriodSearch* search) { return search->done; });
    }
    for (PeriodSearch* search : open) {
      search->give_up(obstacle);
    }
  }

  void settle(PeriodSearch& search, const RowSolution& end) const {
    const Vector image = as_vector(end.outputs);
    if (end.status != kernel::ok || !image.allFinite()) {
      search.give_up(not_settling);
    } else if (!image(model.infected()).isZero(0)) {
      search.give_up(not_decaying);
    } else if (model.background().empty()) {
      search.done = true;
    } else {
      search.move_towards_rest(image, model.background());
      // Every state has gone to nothing.
      if (search.done &&
          image(model.background()).cwiseAbs().maxCoeff() < 1e-8 * search.sizes.maxCoeff()) {
        search.give_up(not_settling);
      }
    }
  }

  void search_all(PeriodSearches open, const Context& context) {
    const auto go_on = [&] {
      std::erase_if(open, [](const PeriodSearch* search) { return search->obstacle != nullptr; });
      std::ranges::for_each(open, [](PeriodSearch* search) { search->done = false; });
    };
    go_on();
    iterate(open, false, not_settling, context,
            [&](PeriodSearch& search, const auto& ends, int) { settle(search, ends[0]); });
    go_on();
    std::ranges::for_each(open, [](PeriodSearch* search) { search->factor = 0; });
    iterate(open, true, not_solved, context,
            [&](PeriodSearch& search, const auto& ends, int round) {
              search.move_towards_balance(growth_of(search, ends), round);
            });
    go_on();

    // The second period must be like the first, if the tables reach that far.
    std::erase_if(open, [&](const PeriodSearch* search) {
      return std::isinf(search->factor) ||
             std::ranges::any_of(problem.model->tables(), [&](const DataTable& table) {
               return table.times.back() < problem.start + 2 * search->period;
             });
    });
    const auto ends = advance(open, true, 2, context);
    for (std::size_t i = 0; i < open.size(); ++i) {
      if (!(std::abs(growth_of(*open[i], ends[i])) < 1e-3)) {
        open[i]->give_up(not_repeating);
      }
    }
  }

  [[nodiscard]] PeriodSearch search_of(std::vector<double> inputs, std::size_t which) const {
    PeriodSearch search{std::move(inputs)};
    search.period = model.period(which, search.inputs);
    search.mode = shared_mode ? &*shared_mode : nullptr;
    const bool is_period = search.period > 1e-30 && search.period < 1e30;
    if (!is_period || !model.may_repeat(search.period, search.inputs)) {
      search.give_up(not_repeating);
    } else {
      search.state = model.first_state(search.inputs);
    }
    return search;
  }

  const Problem& problem;
  std::size_t periods;
  Periodicity model;
  CompiledProblem map;
  std::optional<GrowthMode> shared_mode;
};

PeriodicR0::PeriodicR0(const LoweredProblem& lowered, OptimizeFor goal, const Context& context)
    : parts_(std::make_unique<Parts>(lowered, goal, context)) {}

PeriodicR0::~PeriodicR0() = default;

void PeriodicR0::keep_near(const std::vector<double>* row, const Context& context) {
  parts_->shared_mode.reset();
  if (row == nullptr || parts_->periods != 1) {
    return;
  }
  PeriodSearch search = parts_->search_of(*row, 0);
  parts_->search_all({&search}, context);
  if (search.obstacle == nullptr && std::isfinite(search.factor)) {
    parts_->shared_mode =
        GrowthMode::of(parts_->monodromy_of(parts_->advance({&search}, true, 1, context)[0]));
  }
}

std::set<std::string> PeriodicR0::complete(double* inputs, std::size_t rows,
                                           const Context& context) {
  const std::size_t own = parts_->problem.inputs.size();
  std::vector<PeriodSearch> searches(rows * parts_->periods);
  PeriodSearches all;
  for (std::size_t i = 0; i < searches.size(); ++i) {
    searches[i] = parts_->search_of(row_of({inputs, own * rows}, rows, i % rows), i / rows);
    all.push_back(&searches[i]);
  }
  parts_->search_all(all, context);
  std::set<std::string> obstacles;
  for (std::size_t i = 0; i < searches.size(); ++i) {
    inputs[own * rows + i] =
        searches[i].obstacle != nullptr ? std::nan("") : 1 / searches[i].factor;
    if (searches[i].obstacle != nullptr) {
      obstacles.insert(searches[i].obstacle);
    }
  }
  return obstacles;
}

}  // namespace episweep
