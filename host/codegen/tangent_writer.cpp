#include "host/codegen/tangent_writer.hpp"

#include <fmt/format.h>

namespace episweep {

void write_tangents(const System& system, ExpressionWriter& expressions, Members& members) {
  if (!system.tangents) {
    return;
  }
  const Tangents& tangents = *system.tangents;
  const Layout& layout = expressions.layout();
  const auto write = [&](std::string_view name, const Packing& packing, const NodeIds& nodes,
                         std::string_view more = "") {
    members.function(
        fmt::format("EPISWEEP_EQUATIONS void {}(const Real* c, Real t, const Real* y, {}Real* out)",
                    name, more),
        expressions.moving(assigned(packing, nodes, "out")));
  };
  const auto write_list = [&](std::string_view name, const NodeIds& nodes,
                              std::string_view more = "") {
    write(name, Packing(1, each_alone(items_from(0, nodes.size()))), nodes, more);
  };
  write("entering_stop", layout.states, tangents.entering);
  write("leaving_stop", layout.states, tangents.leaving);
  write("seeded_states", layout.states, tangents.seeded);
  write("watched_changes", layout.watches, tangents.of_watches);
  write("watched_delays", layout.watches, tangents.of_watched_times);
  write("observed_changes", layout.saved, tangents.of_observed, "const Real* seen, ");
  write_list("stop_delay", {tangents.delay});
  write_list("state_changes", tangents.of_states);
  write_list("read_values", tangents.readings, "const Real* when, const Real* probe, ");
  members.function("EPISWEEP_KERNEL Real segment(const Real* c)",
                   {"return " + expressions.constants().text(tangents.segment) + ";"});
  members.function("EPISWEEP_KERNEL Real segment_end(const Real* c)",
                   {"return " + expressions.constants().text(tangents.segment_end) + ";"});
  members.numbering("watch_in", layout.watches.cells());
  members.size("delay_state", layout.states.pack(tangents.delay_state));
  members.size("changing_states", tangents.of_states.size());
  members.size("readings", tangents.readings.size());
}

}  // namespace episweep
