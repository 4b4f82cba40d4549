#include "host/analysis/diagram_words.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "host/support/sorting.hpp"

namespace episweep {
namespace {

class DiagramWords {
 public:
  DiagramWords(Diagram& diagram, const DiseaseFreeBranch* disease_free)
      : diagram_(diagram), endemic_(std::span(diagram.branches).subspan(1)), free_(disease_free) {}

  void write() {
    if (free_ != nullptr) {
      diagram_.needed = needed();
    }
    for (const Branch& branch : diagram_.branches) {
      for (const BranchPoint& point : branch) {
        const std::string text =
            finding_at(point, &point == &branch.front() || &point == &branch.back());
        Names& texts = point.kind == Kind::stalled ? diagram_.warnings : diagram_.findings;
        texts.insert(texts.end(), text.empty() || std::ranges::count(texts, text) > 0 ? 0 : 1,
                     text);
      }
    }
    if (diagram_.findings.empty()) {
      diagram_.findings.emplace_back(
          "No equilibrium was found to gain or lose its stability in this range.");
    }
  }

 private:
  using Kind = BranchPoint::Kind;

  /// Values of the parameter at all of which some endemic state is stable.
  struct Stretch {
    const BranchPoint* low;
    const BranchPoint* high;
  };

  [[nodiscard]] double r0_at(double share) const {
    return diagram_.has_r0 ? free_->r0_at(std::clamp(share, 0.0, 1.0)) : std::nan("");
  }

  [[nodiscard]] std::string value_text(const BranchPoint& point) const {
    return diagram_.range.name + " = " + readable(diagram_.range.at(point.share), 6);
  }

  [[nodiscard]] std::string place_text(const BranchPoint& point) const {
    const double r0 = r0_at(point.share);
    return value_text(point) + (std::isnan(r0) ? "" : ", where R0 is " + readable(r0, 6));
  }

  [[nodiscard]] std::string finding_at(const BranchPoint& point, bool is_end) const {
    if (point.kind == Kind::regular || point.kind == Kind::junction) {
      return "";
    }
    const std::string where = place_text(point);
    if (!point.equilibrium.endemic && point.kind == Kind::fold) {
      return "Without disease the population collapses at " + where +
             ", and the disease-free state jumps to another.";
    }
    if (!point.equilibrium.endemic && point.kind != Kind::hopf) {
      return point.equilibrium.max_real_eigenvalue != 0
                 ? ""
                 : "The disease-free state changes its stability at " + where + "." +
                       direction_at(point);
    }
    switch (point.kind) {
      case Kind::hopf:
        return "There is a Hopf point at " + where + ": cycles begin or end there.";
      case Kind::fold:
        return "There is a fold at " + where + ": two endemic states meet there and vanish.";
      case Kind::transcritical:
        return "There is a transcritical point at " + where +
               ": another infection can invade an endemic state on one side of it.";
      case Kind::crossing:
        return "There is a transcritical point at " + where +
               ": two branches of endemic states cross there.";
      case Kind::pitchfork:
        return "There is a pitchfork at " + where +
               ": a pair of endemic states branches off from a third.";
      case Kind::edge:
        return (is_end ? "An endemic branch ends at a switch at "
                       : "An endemic state changes its stability at a switch at ") +
               where + "." +
               (point.may_hover ? " Past that the model may hover on the switch, and such states "
                                  "are not followed."
                                : "");
      default:
        return "a branch could not be followed past " + value_text(point) +
               ", so there may be more to it; solve the model there";
    }
  }

  /// Backward, if an endemic branch leaves on the side where the disease-free state is stable.
  /// "Forward" would be taken to mean that R0 < 1 is enough, so it is said only if that is so.
  [[nodiscard]] std::string direction_at(const BranchPoint& crossing) const {
    for (const Branch& branch : endemic_) {
      for (const bool front : {true, false}) {
        const BranchPoint& end = front ? branch.front() : branch.back();
        if (end.kind != Kind::junction || std::abs(end.share - crossing.share) > 1e-6) {
          continue;
        }
        std::size_t away = 1;
        const auto at = [&] { return branch[front ? away : branch.size() - 1 - away].share; };
        while (away + 1 < branch.size() && std::abs(at() - end.share) < 1e-7) {
          ++away;
        }
        return free_->is_stable_at(at())
                   ? " The bifurcation is backward."
                   : (diagram_.needed.empty() ? " The bifurcation is forward." : "");
      }
    }
    return "";
  }

  [[nodiscard]] std::vector<Stretch> stable_stretches() const {
    std::vector<Stretch> pieces;
    for (const Branch& branch : endemic_) {
      for (std::size_t i = 1; i < branch.size(); ++i) {
        const BranchPoint& a = branch[i - 1];
        const BranchPoint& b = branch[i];
        if ((b.kind == Kind::regular ? b : a).equilibrium.unstable == 0) {
          pieces.push_back(a.share < b.share ? Stretch{&a, &b} : Stretch{&b, &a});
        }
      }
    }
    sort_stably(pieces, {}, [](const Stretch& piece) { return piece.low->share; });
    std::vector<Stretch> joined;
    for (const Stretch& piece : pieces) {
      // A branch that begins at a pitchfork has no point just there.
      const auto reach = [](const BranchPoint* end) {
        return end->kind == Kind::pitchfork ? 0.006 : 1e-7;
      };
      if (joined.empty() || piece.low->share - joined.back().high->share >
                                std::max(reach(piece.low), reach(joined.back().high))) {
        joined.push_back(piece);
        continue;
      }
      // Of two ends that are level but for rounding, the bifurcation counts.
      const auto extend = [](const BranchPoint*& end, const BranchPoint* other, double way) {
        const auto bonus = [](const BranchPoint* point) {
          return point->kind == Kind::regular ? 0 : 1e-9;
        };
        end = way * (other->share - end->share) + bonus(other) > bonus(end) ? other : end;
      };
      extend(joined.back().low, piece.low, -1);
      extend(joined.back().high, piece.high, 1);
    }
    return joined;
  }

  /// Of a stretch that ends at this point, on the way out of it.
  [[nodiscard]] std::string advice_at(const BranchPoint& end, double way) const {
    if (name_of(end.kind).empty() || !free_->is_stable_at(end.share - way * 1e-7)) {
      return "";
    }
    if (end.kind != Kind::fold && (end.kind != Kind::edge || end.may_hover)) {
      return "a stable endemic state persists until the " +
             std::string(end.kind == Kind::hopf ? "Hopf" : name_of(end.kind)) + " point at " +
             place_text(end) + ". " + (end.kind == Kind::hopf ? "Cycles" : "The infection") +
             " may persist past that, so solve the model there.";
    }
    const double r0 = r0_at(end.share);
    return r0_at(end.share + way * 1e-5) < r0 * (1 - 1e-10)
               ? "to end an established epidemic, R0 must be pushed below " + readable(r0, 6) +
                     ", which is past " + value_text(end) + "."
               : "to end an established epidemic, the parameter must be pushed past " +
                     value_text(end) + ".";
  }

  [[nodiscard]] std::string advice_on(const Stretch& stretch) const {
    const std::string low = advice_at(*stretch.low, -1);
    const std::string high = advice_at(*stretch.high, 1);
    if (!low.empty() || !high.empty()) {
      return low.empty() || high.empty() ? low + high : low + " On the other side, " + high;
    }
    const BranchPoint* open = nullptr;
    for (const BranchPoint* end : {stretch.low, stretch.high}) {
      if ((end->share == 0 || end->share == 1) && is_infected(*end) &&
          free_->is_stable_at(end->share) &&
          (open == nullptr || r0_at(end->share) < r0_at(open->share))) {
        open = end;
      }
    }
    return open == nullptr ? ""
                           : "endemic states remain at the end of the range, " + place_text(*open) +
                                 ". Widen the range to see where they end.";
  }

  [[nodiscard]] bool is_infected(const BranchPoint& point) const {
    return point.kind != Kind::junction && (point.x(diagram_.infected).array() > 0).any();
  }

  [[nodiscard]] std::string needed() const {
    std::string text;
    for (const Stretch& stretch : stable_stretches()) {
      const std::string advice = advice_on(stretch);
      text += text.empty() || advice.empty() ? advice : " Further on, " + advice;
    }
    if (!text.empty()) {
      const bool r0_decides = diagram_.has_r0 && !diagram_.branches[0].back().equilibrium.is_pinned;
      return (r0_decides ? "R0 < 1 is not enough: "
                         : "A stable disease-free state is not enough: ") +
             text;
    }
    for (const Branch& branch : endemic_) {
      for (const BranchPoint& point : branch) {
        const bool is_extreme =
            point.kind == Kind::fold || point.may_hover || point.share == 0 || point.share == 1;
        if (is_extreme && is_infected(point) && free_->is_stable_at(point.share)) {
          return "There are endemic states where the disease-free one is stable. None of those is "
                 "stable itself, but the infection may still persist, in cycles or on a switch, so "
                 "solve the model there.";
        }
      }
    }
    return "";
  }

  Diagram& diagram_;
  std::span<const Branch> endemic_;
  const DiseaseFreeBranch* free_;
};

}  // namespace

void put_into_words(Diagram& diagram, const DiseaseFreeBranch* disease_free) {
  DiagramWords(diagram, disease_free).write();
}

}  // namespace episweep
