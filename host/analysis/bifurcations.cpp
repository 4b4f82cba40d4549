#include "host/analysis/bifurcations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <iterator>
#include <numeric>

#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/infection_terms.hpp"
#include "host/model/r0/invasion.hpp"

namespace episweep {
namespace {

using PointKind = BranchPoint::Kind;

constexpr int disease_free_steps = 200;
constexpr int seeded_values = 12;
constexpr std::size_t most_branches = 64;

/// A value with no special property.
constexpr double generic_share = 0.6180339887;

/// Keeps the bifurcations and the ends, and of the rest enough to draw the branch.
Branch without_crowding(const Branch& branch) {
  Vector largest = branch[0].x.cwiseAbs();
  for (const BranchPoint& point : branch) {
    largest = largest.cwiseMax(point.x.cwiseAbs());
  }
  const auto is_near = [&](const BranchPoint& a, const BranchPoint& b) {
    return std::abs(a.share - b.share) < 0.002 &&
           ((a.x - b.x).cwiseAbs().array() <= 0.004 * largest.array()).all();
  };
  Branch kept{branch[0]};
  for (const BranchPoint& point : std::span(branch).subspan(1)) {
    const bool is_needed = point.kind != PointKind::regular || &point == &branch.back();
    if (is_needed && kept.size() > 1 && kept.back().kind == PointKind::regular &&
        is_near(kept.back(), point)) {
      kept.pop_back();
    }
    if (is_needed || !is_near(kept.back(), point)) {
      kept.push_back(point);
    }
  }
  return kept;
}

class DiagramBuilder {
 public:
  DiagramBuilder(const Model& model, const Assignments& settings, double start,
                 const ParameterRange& range, const Context& context)
      : model_(model),
        context_(context),
        range_(range),
        use_(checked_for_equilibria(model)),
        binding_(model, graph_, start),
        finder_(bound(settings), use_),
        system_(binding_, {range.at(generic_share)}),
        infections_(binding_, stated_infections(binding_), system_.inputs()),
        rates_(binding_, binding_.rates(), system_.inputs()) {}

  Diagram build() {
    diagram_.range = range_;
    diagram_.has_r0 = std::ranges::any_of(
        model_.definitions(), [](const Definition& state) { return state.infections.has_value(); });
    add_disease_free();
    add_endemic();
    for (Branch& branch : diagram_.branches) {
      branch = without_crowding(branch);
      for (BranchPoint& point : branch) {
        point.r0 = diagram_.has_r0 ? r0_at(point.share) : std::nan("");
      }
    }
    put_into_words();
    std::ranges::copy(remarks_on_equilibria(binding_, system_),
                      std::back_inserter(diagram_.remarks));
    return std::move(diagram_);
  }

 private:
  Binding& bound(const Assignments& settings) {
    binding_.fix(settings);
    binding_.set(range_.name, graph_.leaf(Op::input, 0));
    return binding_;
  }

  [[nodiscard]] SteadyStates system_at(double share) const {
    return system_.at({range_.at(share)});
  }

  /// Newton's method from a neighbour is far sooner than the flow, but may stay on a state that has
  /// become unstable even without disease.
  [[nodiscard]] std::optional<BranchPoint> disease_free_at(double share, const Vector* near) const {
    const SteadyStates system = system_at(share);
    auto root = finder_.of(system, model_.states().size() > 20 ? near : nullptr);
    root = root || near == nullptr
               ? root
               : finder_.of(system, model_.states().size() > 20 ? nullptr : near);
    if (!root || root->loose || !system.slopes(root->states.array() + 1e-100).allFinite()) {
      return std::nullopt;
    }
    return BranchPoint{share, root->states, classified(model_, system, root->states, false)};
  }

  void add_crossings(BranchPoint from, const BranchPoint& to, Branch& branch) const {
    for (int found = 0; found < 4 && from.equilibrium.unstable != to.equilibrium.unstable;
         ++found) {
      BranchPoint past = to;
      for (int round = 0; round < 45; ++round) {
        if (const auto middle = disease_free_at(std::midpoint(from.share, past.share), &from.x)) {
          (middle->equilibrium.unstable != from.equilibrium.unstable ? past : from) = *middle;
        }
      }
      branch.push_back(past);
      branch.back().mark_crossing(from.equilibrium, false);
      from = past;
    }
  }

  void add_disease_free() {
    Branch branch;
    for (int step = 0; step <= disease_free_steps; ++step) {
      context_.throw_if_stopped();
      const double share = static_cast<double>(step) / disease_free_steps;
      if (const auto point = disease_free_at(share, branch.empty() ? nullptr : &branch.back().x)) {
        if (!branch.empty()) {
          add_crossings(branch.back(), *point, branch);
        }
        branch.push_back(*point);
      }
    }
    if (branch.empty()) {
      disease_free_equilibrium(binding_, finder_, system_, use_);
      use_.fail("the equations are undefined without disease", "look for a division by zero");
    }
    if (branch.size() + 1 < disease_free_steps) {
      diagram_.warnings.emplace_back(
          "for some values no single disease-free state was found, and they are left out");
    }
    diagram_.branches.push_back(std::move(branch));
  }

  void add_endemic() {
    const Continuation continuation(model_, system_, range_);
    std::deque<double> shares;
    const auto look_beside_crossings = [&](const Branch& branch) {
      for (const BranchPoint& point : branch) {
        if (point.kind == PointKind::transcritical) {
          const double reach = 0.01 * std::min(point.share, 1 - point.share);
          shares.insert(shares.end(), {point.share - reach, point.share + reach});
        }
      }
    };
    for (int i = seeded_values; i-- > 0;) {
      shares.push_back(0.0013 + 0.9971 * i / (seeded_values - 1));
    }
    look_beside_crossings(diagram_.branches[0]);
    bool continuum = false;
    for (; !shares.empty() && diagram_.branches.size() < most_branches; shares.pop_front()) {
      context_.throw_if_stopped();
      const double share = shares.front();
      for (const Vector& x : endemic_equilibria(model_, system_at(share), continuum)) {
        const auto has_it = [&](const Branch& branch) {
          return continuation.passes(branch, x, share);
        };
        if (std::ranges::none_of(diagram_.branches, has_it)) {
          look_beside_crossings(
              diagram_.branches.emplace_back(continuation.through(x, share, context_)));
        }
      }
    }
    if (continuum) {
      diagram_.remarks.emplace_back(
          "there are endemic states that form a continuum, and these are not listed");
    } else if (diagram_.branches.size() == 1) {
      diagram_.remarks.emplace_back("no endemic state was found");
    }
  }

  [[nodiscard]] const BranchPoint& disease_free_near(double share) const {
    return *std::ranges::min_element(diagram_.branches[0], {}, [&](const BranchPoint& point) {
      return std::abs(point.share - share);
    });
  }

  [[nodiscard]] double r0_at(double share) const {
    const SteadyStates system = system_at(share);
    const auto root = finder_.of(system, &disease_free_near(share).x);
    if (!root) {
      return std::nan("");
    }
    const Matrix arrivals = infections_.at(root->states, system.inputs());
    const Matrix rates =
        rates_.at(root->states, system.inputs())(infected_states(model_), everything);
    // Incidence that is not linear in the infected leaves a trace of the few that slopes are taken
    // with.
    return arrivals.norm() <= 1e-20 * rates.norm()
               ? 0
               : reproduction_number(arrivals, rates).value_or(std::nan(""));
  }

  [[nodiscard]] std::string value_text(const BranchPoint& point) const {
    return range_.name + " = " + readable(range_.at(point.share), 6);
  }

  /// Whether an endemic branch leaves this point on the side where the disease-free state is
  /// stable.
  [[nodiscard]] std::optional<bool> is_backward(const BranchPoint& crossing) const {
    for (const Branch& branch : std::span(diagram_.branches).subspan(1)) {
      for (const bool front : {true, false}) {
        const BranchPoint& end = front ? branch.front() : branch.back();
        if (end.kind == PointKind::junction && branch.size() > 1 &&
            std::abs(end.share - crossing.share) < 1e-5) {
          return is_below_threshold(front ? branch[1] : branch[branch.size() - 2]);
        }
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] bool is_below_threshold(const BranchPoint& point) const {
    const auto free = disease_free_at(point.share, &disease_free_near(point.share).x);
    return free && free->equilibrium.max_real_eigenvalue < 0;
  }

  /// Of the endemic states that persist below the threshold, the one that is furthest from it.
  void say_how_far(const BranchPoint* crossing) {
    const bool by_r0 = diagram_.r0_varies();
    const auto depth = [&](const BranchPoint& point) {
      return by_r0 ? 1 - point.r0
                   : (crossing != nullptr ? std::abs(point.share - crossing->share)
                                          : (point.kind == PointKind::fold ? 1 : 0));
    };
    const BranchPoint* furthest = nullptr;
    for (const Branch& branch : std::span(diagram_.branches).subspan(1)) {
      for (const BranchPoint& point : branch) {
        const bool is_extreme =
            point.kind == PointKind::fold || point.share == 0 || point.share == 1;
        if (is_extreme && (furthest == nullptr || depth(point) > depth(*furthest)) &&
            is_below_threshold(point)) {
          furthest = &point;
        }
      }
    }
    if (furthest == nullptr) {
      return;
    }
    const std::string r0 = readable(furthest->r0, 6);
    std::string text =
        diagram_.has_r0 ? "R0 < 1 is not enough: " : "A stable disease-free state is not enough: ";
    if (furthest->kind != PointKind::fold) {
      text += "endemic states remain at the end of the range, " + value_text(*furthest) +
              (by_r0 ? ", where R0 is " + r0 : "") + ". Widen the range to see where they end.";
    } else if (by_r0) {
      text += "to end an established epidemic, R0 must be pushed below " + r0 + ", which is past " +
              value_text(*furthest) + ".";
    } else {
      text += "to end an established epidemic, the parameter must be pushed past " +
              value_text(*furthest) + ".";
    }
    const auto is_stable = [](const BranchPoint& point) {
      return point.equilibrium.max_real_eigenvalue < 0;
    };
    if (std::ranges::none_of(std::span(diagram_.branches).subspan(1), [&](const Branch& branch) {
          return std::ranges::any_of(branch, is_stable);
        })) {
      text +=
          " No endemic state in this range is stable, though, so solve the model to see whether an "
          "epidemic persists.";
    }
    diagram_.needed = text;
  }

  void put_into_words() {
    const BranchPoint* threshold = nullptr;
    for (const Branch& branch : diagram_.branches) {
      for (const BranchPoint& point : branch) {
        const std::string where =
            value_text(point) +
            (std::isnan(point.r0) ? "" : ", where R0 is " + readable(point.r0, 6));
        if (point.kind == PointKind::hopf) {
          diagram_.findings.push_back("There is a Hopf point at " + where +
                                      ": cycles begin or end there.");
        } else if (point.kind == PointKind::fold) {
          diagram_.findings.push_back("There is a fold at " + where +
                                      ": two endemic states meet there and vanish.");
        } else if (point.kind == PointKind::transcritical && point.equilibrium.endemic) {
          const std::string text =
              "There is a transcritical point at " + where +
              ": another infection can invade an endemic state on one side of it.";
          diagram_.findings.insert(diagram_.findings.end(),
                                   std::ranges::count(diagram_.findings, text) == 0 ? 1 : 0, text);
        } else if (point.kind == PointKind::transcritical && !point.equilibrium.endemic &&
                   point.equilibrium.max_real_eigenvalue == 0) {
          threshold = &point;
          const auto backward = is_backward(point);
          diagram_.findings.push_back("The disease-free state changes its stability at " + where +
                                      "." +
                                      (!backward ? ""
                                                 : (*backward ? " The bifurcation is backward."
                                                              : " The bifurcation is forward.")));
        }
      }
    }
    say_how_far(threshold);
    if (diagram_.findings.empty()) {
      diagram_.findings.emplace_back("No equilibrium gains or loses its stability in this range.");
    }
  }

  const Model& model_;
  const Context& context_;
  ParameterRange range_;
  Span use_;
  Graph graph_;
  Binding binding_;
  DiseaseFreeState finder_;
  SteadyStates system_;
  InfectionSlopes infections_;
  InfectionSlopes rates_;
  Diagram diagram_;
};

}  // namespace

bool Diagram::r0_varies() const {
  const auto [least, most] = std::ranges::minmax_element(branches[0], {}, &BranchPoint::r0);
  return has_r0 && !(most->r0 - least->r0 < 1e-9);
}

Diagram find_bifurcations(const Model& model, Assignments settings, double start,
                          const ParameterRange& range, const Context& context) {
  Diagram diagram = DiagramBuilder(model, settings, start, range, context).build();
  settings[range.name] = range.at(generic_share);
  for (const auto warning_of : {warning_of_disease_free, warning_of_infections}) {
    const bool applies = diagram.has_r0 || warning_of == warning_of_disease_free;
    if (const auto warning = applies ? warning_of(model, settings, start) : std::nullopt) {
      diagram.warnings.push_back(
          fmt::format("{} (at {} = {:.6g})", *warning, range.name, settings[range.name]));
    }
  }
  return diagram;
}

}  // namespace episweep
