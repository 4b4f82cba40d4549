#include "host/report/diagram.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <optional>
#include <set>

#include "host/report/canvas.hpp"

namespace episweep {
namespace {

constexpr std::size_t most_boxes = 24;
constexpr std::size_t most_flows_listed = 100;
constexpr double box_height = 30;
constexpr double arrow_length = 46;
constexpr double arc_rise = 24;  // and a half more for each box that it passes

/// Without what a flow both takes and gives, such as the case who infects.
Names net_ends(const std::vector<FlowStatement::End>& own,
               const std::vector<FlowStatement::End>& other) {
  Names names;
  for (const FlowStatement::End& end : own) {
    const auto cancels = [&](const FlowStatement::End& one) {
      return one.state.span.text() == end.state.span.text() && one.count >= end.count;
    };
    names.insert(names.end(), std::ranges::any_of(other, cancels) ? 0 : 1, end.state.text);
  }
  return names;
}

std::string words_of(const std::vector<FlowStatement::End>& ends) {
  Names parts;
  for (const FlowStatement::End& end : ends) {
    parts.push_back(fmt::format("{}{}", end.count > 1 ? fmt::format("{} ", end.count) : "",
                                end.state.span.text()));
  }
  return joined(parts, " + ");
}

/// States that flows join share a line, in the order in which they are named. An array is one box.
class FlowDiagram {
 public:
  explicit FlowDiagram(const Model& model) : model_(model) {
    for (std::size_t flow = 0; flow < model.written_flows().size(); ++flow) {
      const FlowStatement& written = model.written_flows()[flow];
      Names sources = net_ends(written.sources, written.targets);
      Names targets = net_ends(written.targets, written.sources);
      sources.resize(std::max<std::size_t>(sources.size(), 1));
      targets.resize(std::max<std::size_t>(targets.size(), 1));
      for (const std::string& source : sources) {
        for (const std::string& target : targets) {
          arrows_[{source, target}].push_back(std::to_string(flow + 1));
          add_box(source);
          add_box(target);
        }
      }
    }
    arrows_.erase({"", ""});
  }

  /// Empty if there are too many boxes.
  std::string svg() {
    if (names_.size() > most_boxes) {
      return "";
    }
    box_width_ = std::clamp(width_of(names_) + 16, 44.0, 130.0);
    double width = picture_width;
    for (const Names& line : lines()) {
      const double room = std::max(44.0, 20 + rise_of(static_cast<double>(line.size()) - 1));
      const double length = static_cast<double>(line.size()) * pitch() + arrow_length;
      for (std::size_t i = 0; i < line.size(); ++i) {
        centres_[line[i]] = {std::max(picture_width - length, 0.0) / 2 + arrow_length +
                                 box_width_ / 2 + static_cast<double>(i) * pitch(),
                             height_ + room + box_height / 2};
        draw_box(line[i]);
      }
      height_ += 2 * room + box_height;
      width = std::max(width, length);
    }
    for (const auto& [ends, numbers] : arrows_) {
      draw_arrow(ends.first, ends.second, shortened(joined(numbers, ","), 12));
    }
    return canvas_.svg_of(std::ceil(width), height_);
  }

 private:
  void add_box(const std::string& name) {
    names_.insert(names_.end(), name.empty() || std::ranges::count(names_, name) > 0 ? 0 : 1, name);
  }

  [[nodiscard]] double pitch() const { return box_width_ + arrow_length; }
  static double rise_of(double boxes_apart) {
    return arc_rise * (1 + (std::min(boxes_apart, 6.0) - 1) / 2);
  }

  [[nodiscard]] std::vector<Names> lines() const {
    std::map<std::string, std::size_t> line_of;
    std::ranges::for_each(names_,
                          [&](const std::string& name) { line_of.emplace(name, line_of.size()); });
    for (std::size_t pass = 0; pass < names_.size(); ++pass) {
      for (const auto& [ends, numbers] : arrows_) {
        if (!ends.first.empty() && !ends.second.empty()) {
          line_of[ends.first] = line_of[ends.second] =
              std::min(line_of[ends.first], line_of[ends.second]);
        }
      }
    }
    std::vector<Names> found(names_.size());
    std::ranges::for_each(names_,
                          [&](const std::string& name) { found[line_of[name]].push_back(name); });
    std::erase(found, Names{});
    return found;
  }

  [[nodiscard]] bool is_infected(const std::string& name) const {
    return std::ranges::any_of(model_.definitions(), [&](const Definition& one) {
      const std::string& own = one.array.empty() ? one.name : one.array;
      return one.infected && own.substr(0, own.find('.')) == name;
    });
  }

  void draw_box(const std::string& name) {
    const Spot at = centres_.at(name);
    canvas_.body += fmt::format(
        R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{}" rx="4" fill="{}" stroke="#333"/>)",
        at.x - box_width_ / 2, at.y - box_height / 2, box_width_, box_height,
        is_infected(name) ? "#f7d9c4" : "#fff");
    canvas_.text(at.x, at.y + 4, "middle", shortened(name, 16));
  }

  /// A curve towards `bend`, with its head at the end, and its label beside the middle.
  void draw_curve(Spot from, Spot bend, Spot to, Spot beside, const std::string& label) {
    const double length = std::hypot(to.x - bend.x, to.y - bend.y);
    const Spot back{(bend.x - to.x) / length * 7, (bend.y - to.y) / length * 7};
    canvas_.stroke(
        fmt::format(
            "M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}m{:.1f} {:.1f}L{:.1f} {:.1f}l{:.1f} {:.1f}",
            from.x, from.y, bend.x, bend.y, to.x, to.y, back.x + back.y / 2, back.y - back.x / 2,
            to.x, to.y, back.x - back.y / 2, back.y + back.x / 2),
        "#333", 1.3);
    canvas_.text((from.x + 2 * bend.x + to.x) / 4 + beside.x,
                 (from.y + 2 * bend.y + to.y) / 4 + beside.y, "middle", label);
  }

  void draw_arrow(const std::string& source, const std::string& target, const std::string& label) {
    const Spot a = centres_.at(source.empty() ? target : source);
    const Spot b = centres_.at(target.empty() ? source : target);
    const double top = a.y - box_height / 2;
    const double bottom = a.y + box_height / 2;
    const double half = box_width_ / 2;
    const double apart = std::round((b.x - a.x) / pitch());
    if (source.empty()) {
      draw_curve({a.x - half - 18, top - 18}, {a.x - half - 9, top - 9}, {a.x - half, top},
                 {-16, -10}, label);
    } else if (target.empty()) {
      draw_curve({a.x - half, bottom}, {a.x - half - 9, bottom + 9}, {a.x - half - 18, bottom + 18},
                 {-16, 20}, label);
    } else if (apart == 0) {
      draw_curve({a.x - 14, top}, {a.x - 4, top - 40}, {a.x + 6, top}, {0, -4}, label);
    } else if (apart == 1) {
      draw_curve({a.x + half, a.y}, {(a.x + b.x) / 2, a.y}, {b.x - half, a.y}, {0, -5}, label);
    } else {
      const double way = apart > 0 ? -1 : 1;  // those that go back pass below
      const double y = apart > 0 ? top : bottom;
      draw_curve({a.x - 12 * way, y}, {(a.x + b.x) / 2, y + 2 * way * rise_of(std::abs(apart))},
                 {b.x + 8 * way, y}, {0, apart > 0 ? -4.0 : 12}, label);
    }
  }

  const Model& model_;
  Names names_;
  std::map<std::pair<std::string, std::string>, Names> arrows_;  // the numbers of their flows
  std::map<std::string, Spot> centres_;
  double box_width_ = 0;
  double height_ = 0;
  Canvas canvas_;
};

}  // namespace

void add_diagram(Document& page, const Model& model) {
  const std::vector<FlowStatement>& flows = model.written_flows();
  if (flows.empty()) {
    return;
  }
  if (flows.size() > most_flows_listed) {
    page.paragraph(
        fmt::format("The model's {} are too many to draw.", counted(flows.size(), "flow")));
    return;
  }
  const std::string svg = FlowDiagram(model).svg();
  const bool has_infected = std::ranges::any_of(model.definitions(), &Definition::infected);
  page.add({{"diagram", svg,
             svg.empty() ? "The model has too many states to draw."
                         : std::string("The model's flows, numbered as in the table.") +
                               (has_infected ? " Infected states are shaded." : "")}});
  std::vector<Names> rows{{"Arrow", "Flow", "Rate", "Name"}};
  for (const FlowStatement& flow : flows) {
    rows.push_back({std::to_string(rows.size()),
                    words_of(flow.sources) + " → " + words_of(flow.targets),
                    shortened(flow.rate.span.text(), 120) +
                        (flow.stages > 1 ? fmt::format(", in {} stages", flow.stages) : ""),
                    flow.name ? std::string(flow.name->span.text()) : ""});
  }
  page.table(rows);
}

}  // namespace episweep
