#include "host/analysis/bifurcations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <iterator>
#include <numeric>

#include "host/analysis/diagram_words.hpp"
#include "host/model/r0/disease_free.hpp"
#include "host/model/r0/infection_terms.hpp"
#include "host/model/r0/next_generation.hpp"

namespace episweep {
namespace {

using PointKind = BranchPoint::Kind;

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
    // One between two bifurcations shows how stable that stretch is.
    if (is_needed && kept.size() > 1 && kept.back().kind == PointKind::regular &&
        kept.end()[-2].kind == PointKind::regular && is_near(kept.back(), point)) {
      kept.pop_back();
    } else if (is_needed && kept.back().kind != PointKind::regular &&
               (&point)[-1].kind == PointKind::regular && kept.back().share != (&point)[-1].share) {
      kept.push_back((&point)[-1]);
    }
    if (is_needed || !is_near(kept.back(), point)) {
      kept.push_back(point);
    }
  }
  return kept;
}

/// Where to look for branches that begin on this one, or just past its ends.
void add_seeds(const Branch& branch, std::deque<double>& shares) {
  const BranchPoint* last = nullptr;
  for (const BranchPoint& point : branch) {
    if (name_of(point.kind).empty() || point.kind == PointKind::fold ||
        point.kind == PointKind::hopf) {
      continue;
    }
    const double reach = 0.01 * std::min(point.share, 1 - point.share);
    shares.insert(shares.end(), {point.share - reach, point.share + reach});
    if (last != nullptr && std::abs(point.share - last->share) < 2 * reach) {
      shares.push_back(std::lerp(last->share, point.share, generic_share));
    }
    last = &point;
  }
}

/// The second check: where the infection can invade, it should have somewhere to settle.
void warn_of_missing_branches(Diagram& diagram) {
  const auto is_covered = [&](double share) {
    return std::ranges::any_of(std::span(diagram.branches).subspan(1), [&](const Branch& branch) {
      const auto [low, high] = std::ranges::minmax_element(branch, {}, &BranchPoint::share);
      return share >= low->share - 1e-5 && share <= high->share + 1e-5;
    });
  };
  for (const BranchPoint& point : diagram.branches[0]) {
    if (point.equilibrium.max_real_eigenvalue > 0 && !is_covered(point.share)) {
      diagram.warnings.push_back(fmt::format(
          "no endemic state was found at {} = {:.6g}, although the disease-free state is unstable; "
          "solve the model over a long time to see where it settles",
          diagram.range.name, diagram.range.at(point.share)));
      return;
    }
  }
}

/// Those of the disease-free state's transcritical points at which no branch is known to begin.
std::vector<double> lone_crossings(const Diagram& diagram) {
  std::vector<double> shares;
  for (const BranchPoint& point : diagram.branches[0]) {
    const auto is_there = [&](const BranchPoint& end) {
      return end.kind == PointKind::junction && std::abs(end.share - point.share) < 1e-6;
    };
    if (point.kind == PointKind::transcritical && point.equilibrium.max_real_eigenvalue == 0 &&
        std::ranges::none_of(std::span(diagram.branches).subspan(1), [&](const Branch& branch) {
          return is_there(branch.front()) || is_there(branch.back());
        })) {
      shares.push_back(point.share);
    }
  }
  return shares;
}

void add_endemic(Diagram& diagram, const Model& model, const SteadyStates& system,
                 std::vector<double> knots, const Context& context) {
  const Continuation continuation(model, system, diagram.range, std::move(knots));
  std::deque<double> shares;
  for (int i = seeded_values; i-- > 0;) {
    shares.push_back(0.0013 + 0.9971 * i / (seeded_values - 1));
  }
  add_seeds(diagram.branches[0], shares);
  bool continuum = false;
  std::uint64_t round = 0;
  for (const double reach : {0.0, 1e-3, 1e-4, 1e-5}) {
    for (const double share : reach == 0 ? std::vector<double>{} : lone_crossings(diagram)) {
      const double room = std::min(share, 1 - share);
      shares.insert(shares.end(), {share - reach * room, share + reach * room});
    }
    for (; !shares.empty() && diagram.branches.size() < most_branches; shares.pop_front()) {
      context.throw_if_stopped();
      const double share = shares.front();
      for (const Vector& x :
           endemic_equilibria(model, system.at({diagram.range.at(share)}), continuum, ++round)) {
        const auto has_it = [&](const Branch& branch) {
          return continuation.passes(branch, x, share);
        };
        if (std::ranges::none_of(diagram.branches, has_it)) {
          add_seeds(diagram.branches.emplace_back(continuation.through(x, share, context)), shares);
        }
      }
    }
  }
  if (!shares.empty()) {
    diagram.warnings.push_back(
        fmt::format("the search stopped at {} branches, so there may be more; narrow the range",
                    diagram.branches.size()));
  }
  if (continuum) {
    diagram.remarks.emplace_back(
        "there are endemic states that form a continuum, and these are not listed");
    return;
  }
  if (diagram.branches.size() == 1) {
    diagram.remarks.emplace_back("no endemic state was found");
  }
  warn_of_missing_branches(diagram);
}

}  // namespace

bool Diagram::r0_varies() const {
  const auto [least, most] = std::ranges::minmax_element(branches[0], {}, &BranchPoint::r0);
  return has_r0 && !(most->r0 - least->r0 < 1e-9);
}

Diagram find_bifurcations(const Model& model, Assignments settings, double start,
                          const ParameterRange& range, const Context& context) {
  const Span use = checked_for_equilibria(model);
  Graph graph;
  Binding binding(model, graph, start);
  binding.fix(settings);
  binding.set(range.name, graph.leaf(Op::input, 0));
  const SteadyStates system(binding, {range.at(generic_share)});
  const auto disease_free = imported_state(binding) ? nullptr
                                                    : std::make_unique<DiseaseFreeBranch>(
                                                          binding, system, range, use, context);
  const auto has_line = [](const Definition& state) { return state.infections.has_value(); };
  Diagram diagram{range,
                  disease_free && std::ranges::any_of(model.definitions(), has_line),
                  infected_states(model),
                  {disease_free ? disease_free->points() : Branch{}}};
  if (disease_free && disease_free->has_gaps()) {
    diagram.warnings.emplace_back(
        "for some values no single disease-free state was found, and they are left out");
  }
  add_endemic(diagram, model, system, disease_free ? disease_free->knots() : std::vector<double>{},
              context);
  put_into_words(diagram, disease_free.get());
  for (Branch& branch : diagram.branches) {
    branch = branch.empty() ? branch : without_crowding(branch);
    for (BranchPoint& point : branch) {
      point.r0 = diagram.has_r0 ? disease_free->r0_at(point.share) : std::nan("");
    }
  }
  std::ranges::copy(
      remarks_on_equilibria(binding, system,
                            disease_free ? &diagram.branches[0].back().equilibrium : nullptr),
      std::back_inserter(diagram.remarks));

  settings[range.name] = range.at(generic_share);
  for (const auto warning_of : {warning_of_disease_free, warning_of_infections}) {
    const bool applies = diagram.has_r0 || (disease_free && warning_of == warning_of_disease_free);
    if (const auto warning = applies ? warning_of(model, settings, start) : std::nullopt) {
      diagram.warnings.push_back(
          fmt::format("{} (at {} = {:.6g})", *warning, range.name, settings[range.name]));
    }
  }
  return diagram;
}

}  // namespace episweep
