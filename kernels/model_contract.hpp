// The contract between generated code and the kernels: every member of `Model` that a kernel may
// use, and that host/codegen writes. Nothing includes this header. A test holds both sides to it.
//
// Throughout, `in` is a row's inputs and then its held values, `c` its constants, `y` its states
// and `t` the time. A function that takes `out` fills one value for each item of its kind. A member
// under a heading with a condition is there only if that holds, so a kernel names it only inside
// `if constexpr`, or in a header that only such models get.
//
// Sizes count packs, and j is a pack, unless they say otherwise: see lanes/team.hpp. A large model
// keeps its items in an order of its own.
#pragma once

#include "kernels/lanes/narrow.hpp"
#include "kernels/lanes/workspace.hpp"
#include "kernels/methods/step.hpp"
#include "kernels/outputs/noise_kind.hpp"
#include "kernels/outputs/watch_kind.hpp"

namespace episweep::kernel {

struct ModelContract {
  // ---- Every model

  static const int inputs;       // values that differ between rows
  static const int constants;    // values that are computed from those, and fixed between stops
  static const int states;       // the model's own, then the integrals, then the incidences
  static const int state_count;  // not in packs
  static const int own_states;
  static const int incidences;
  static const int outputs;
  static const int trajectories;
  static const int streams;      // of a fit's data
  static const int watches;      // expressions that are followed over every step
  static const int edges;        // the last so many watches, which belong to switches
  static const int probes;       // values at one time each
  static const int resting;      // states that are followed to their equilibrium, not in packs
  static const int shapes;       // arguments of functions that limit the step
  static const int interleaved;  // vectors of rows that take turns on a CPU thread
  static const bool uses_time;   // whether t itself is in what the steps must resolve
  static const bool has_stops;   // switches, tables or events
  static const bool has_nonnegative;
  static const bool has_timed_peaks;
  static const bool can_dip;  // whether any row's `nonnegative` states could go below zero
  static const bool strides;  // whether steps may be taken in unchecked runs

  static const bool has_r0;  // as its last constant

  /// Sets the initial states and the constants.
  static void begin(const Real* in, Real* c, Real* y);
  static void set_constants(const Real* in, Real* c);
  static void rates(const Real* c, Real t, const Real* y, Real* out);

  /// The sum of the sizes of each rate's terms, which sets its rounding error. Adaptive steps only.
  static void rate_sizes(const Real* c, Real t, const Real* y, Real* out);
  static void saved_values(const Real* c, Real t, const Real* y, Real* out);

  /// From the final states, from what was gathered for each watch and probe, and from the resting
  /// states at their equilibrium.
  static void output_values(const Real* c, Real t, const Real* y, const Real* peak,
                            const Real* when, const Real* probe, const Real* rest, Real* out);

  /// The number of the output, or of the trajectory, that cell j holds.
  static int output_in(int j);
  static int saved_in(int j);

  /// The cell of the jth state in the order of their cells; for `state_count`, the one past the
  /// last.
  static int state_cell(int j);

  /// Whether only events change state j.
  static bool is_discrete(int j);

  static bool is_nonnegative(int j);

  /// Calls visit(state).
  template <class Visit>
  static void for_each_nonnegative(Visit visit);

  /// The rows for which it is not proved that those states stay at or above zero.
  static Mask may_dip(const Real* c);

  // ---- With watches

  static WatchKind watch_kind(int j);

  /// Whether the time of this peak is asked for.
  static bool is_timed(int j);
  static void watched_values(const Real* c, Real t, const Real* y, Real* out);

  /// For their rounding errors, and for their tolerances. These two need stops, `followed` series,
  /// a lean step or a method that needs stage values as well.
  static void watched_sizes(const Real* c, Real t, const Real* y, Real* out);
  static void watched_scales(const Real* c, Real t, const Real* y, Real* out);

  // ---- With probes

  /// On the row's clock.
  static void probe_times(const Real* c, Real* out);
  static void probed_values(const Real* c, Real t, const Real* y, Real* out);

  // ---- With resting states

  /// From all the final states. NaN in a row that still has a switch to come.
  static void resting_starts(const Real* c, Real t, const Real* y, Real* out);

  /// These two read the resting states alone, and no time. The sizes are those of the rates' terms.
  /// Here and below, a matrix is kept by columns, and gets the entries that are not always zero.
  static void resting_rates(const Real* c, Real t, const Real* y, Real* out);
  static void resting_slopes(const Real* c, const Real* y, Real* sizes, Matrix jacobian);

  // ---- With streams, whose log likelihood is the one output

  static const int data_columns;  // the streams, and then the columns that their arguments use
  static const int columns;       // the same, in packs

  /// The column that cell j holds.
  static int column_in(int j);

  static NoiseKind noise_kind(int j);

  /// The column of the data that is 0 in the rows where the incidence in cell j goes on, or -1 if
  /// it never does.
  static int restart_column(int j);

  /// In place of `saved_values`. `seen` holds the data's row, and `out` is [term][stream].
  static void observed_values(const Real* c, Real t, const Real* y, const Real* seen, Real* out);

  // ---- For a method that needs series

  static constexpr int order = 1;   // the last term of the states' series; any value from 1
  static constexpr int series = 1;  // the states first; any value
  static const int inverses;        // reciprocals that are kept from order 0
  static const bool has_roots;      // whether a series could go on through zero to a wrong branch
  static const bool scaled;         // whether series are in a unit of time near the step
  static const bool hands_over;     // whether a stiff row may be left to the next stepper

  /// Term k of every other series, and then term k + 1 of the states. `factor` is unit/(k + 1).
  /// x[i][k] is term k of series i.
  template <class Lanes, class Table, class Visit>
  static void transform(int k, const Lanes* c, Lanes t, Lanes unit, Lanes factor, Table& x,
                        Lanes* inverse, Visit stage);

  /// How many a `Stage` can choose from, and whether one is the product of a matrix.
  static const int stages;
  static bool is_product(int j);

  /// Term k of each watch, where x(i) gives term k of series i.
  template <class Lanes, class Visit>
  static void watched_terms(int k, const Lanes* c, Visit x, Lanes* out);

  // ---- For adaptive steps with series

  static const int followed;  // series besides the states that the watches are made of

  static const int
      wide_order;  // in mixed precision, the last term of the states in float64; else 0

  /// Calls visit(series).
  template <class Visit>
  static void for_each_followed_series(Visit visit);

  /// Calls visit(series, ArgumentLimit) for each shape.
  template <class Lanes, class Visit>
  static void for_each_shaping_series(const Lanes* c, Visit visit);

  // ---- In mixed precision

  /// Whether state j can be exactly zero for longer than a moment.
  static bool may_be_zero(int j);

  /// The series whose float32 terms are read after the order at which they are made: a small model
  /// answers the first, and a large one calls visit(series).
  static bool is_stored(int j);
  template <class Visit>
  static void for_each_stored(Visit visit);

  /// From the states' sizes, sets those of the other series and of each state's flows. Sums count
  /// their terms without signs, and `least` is added wherever a result could be flushed to zero.
  /// x(i, k) gives term 0 or 1 of series i.
  template <class Visit>
  static void flow_sizes(const Narrow* c, Visit x, Narrow least, Narrow* size, Narrow* flow);

  // ---- For a method that needs stage values

  /// Calls visit(place in `shaping_values`, ArgumentLimit) for each shape.
  template <class Lanes, class Visit>
  static void for_each_shape(const Lanes* c, Visit visit);
  static void shaping_values(const Real* c, Real t, const Real* y, Real* out);

  // ---- For a method that needs the Jacobian

  /// Sets -J, and df/dt.
  static void slopes(const Real* c, Real t, const Real* y, Matrix minus_jacobian, Real* by_time);

  /// Whether an entry can be other than zero, before or during elimination. A large model also has
  /// the lists that `StateOrder` describes.
  static bool couples(int pack, int column);
  static int coupled(int j);

  // ---- For a method that needs gains and losses

  /// Calls update(state, gain, loss) for each state in turn, with y as the calls have left it.
  template <class Visit>
  static void nsfd_sweep(const Real* c, Real t, const Real* y, Visit update);
  static Real nsfd_rate(const Real* c);

  // ---- With stops

  static const int slots;            // the inputs and the held values
  static const int moving_switches;  // those whose times are not known in advance
  static const int events;           // the ladders last, each as one
  static const int ladders;
  static const int assignments;  // of all the events that are on no ladder
  static const int held_count;   // these two not in packs
  static const int event_count;

  /// Shows each switch and table to a SwitchSetter, in an order in which they can be set.
  template <class Visit>
  static void set_switches(Real* in, Real t, const Real* y, Visit& visit);

  /// The value that each edge gives its switch, and visit(edge, slot) for each.
  static void edge_values(const Real* in, Real* out);
  template <class Visit>
  static void for_each_edge(Visit visit);

  /// Of edges that are met together, those of the lowest rank turn first.
  static void edge_ranks(const Real* in, Real* out);

  /// The threshold of each edge at which one state meets one, and visit(cell of the edge, state).
  /// These visitors number the states as `state_cell` does.
  static void landings(const Real* in, const Real* y, Real* out);
  template <class Visit>
  static void for_each_landing(Visit visit);

  /// An event fires when its level rises.
  static void event_levels(const Real* in, Real* out);

  /// The value of each assignment.
  static void event_values(const Real* in, Real t, const Real* y, Real* out);

  /// The number, as they are written, of the event in cell j.
  static int event_in(int j);

  /// The events of all the ladders in their order, and where those of ladder j begin.
  static int ladder_event(int j);
  static int ladder_start(int j);

  /// Calls visit(state, value) for each assignment of a ladder's event.
  template <class Visit>
  static void climb(int event, const Real* in, Real t, const Real* y, Visit visit);

  /// Calls visit(cell of the event, cell of the assignment, state).
  template <class Visit>
  static void for_each_assignment(Visit visit);

  /// Whether an event is tied to a time, and so can fire at the start.
  static bool is_scheduled(int j);

  /// Whether its values are taken when it falls due, and not when its turn comes.
  static bool is_together(int j);

  // ---- For a random method. Only its flows and events change a model's own states

  static const int flows;
  static const int tallies;             // pairs of a flow and an integral that counts its events
  static const bool has_plain_tallies;  // whether each event counts 1
  static const bool has_timed_rates;    // whether a flow's rate depends on t between stops
  static const bool accrues;            // whether some integral grows between events
  static const bool drifts;             // whether the rate of one, or a watch, depends on t
  static const bool switches_on_counts;

  /// The number from which the row's random numbers follow.
  static Real stream(const Real* c);

  static void flow_rates(const Real* c, Real t, const Real* y, Real* out);
  static int flow_cell(int j);

  /// One value, which their sum does not pass between these two times.
  static void most_rate(const Real* c, Real t, Real until, const Real* y, Real* out);

  static void tally_weights(const Real* c, Real t, const Real* y, Real* out);

  /// Calls visit(flow, integral, cell of the weight).
  template <class Visit>
  static void for_each_tally(Visit visit);

  /// Calls visit(state) for those that flows change.
  template <class Visit>
  static void for_each_count(Visit visit);

  /// Calls visit(kind of event, state, whether it begins a list of those that are rounded
  /// together).
  template <class Visit>
  static void for_each_rounded(Visit visit);
  static int rounding_of(int j);  // the kind of event j

  /// These call visit(flow, state, how many).
  template <class Visit>
  static void for_each_gain(Visit visit);
  template <class Visit>
  static void for_each_loss(Visit visit);

  /// An exit is a flow that takes just one, from one state. These call visit(flow, state), and
  /// visit(state) for those that have exits.
  template <class Visit>
  static void for_each_exit(Visit visit);
  template <class Visit>
  static void for_each_source(Visit visit);

  /// These call visit(flow) for the rest; and for each of them in turn visit(flow, state, how many,
  /// 0) for all its losses, and then the same with 1.
  template <class Visit>
  static void for_each_other_flow(Visit visit);
  template <class Visit>
  static void for_each_other_loss(Visit visit);

  // ---- With tangents, which have no teams. Changes are for a unit of the row's direction

  static const int changing_states;  // those that have a tangent
  static const int delay_state;
  static const int readings;

  /// All the states as a stop begins, where the delay's says whether it is at an edge; as it ends;
  /// and as a segment begins.
  static void entering_stop(const Real* c, Real t, const Real* y, Real* out);
  static void leaving_stop(const Real* c, Real t, const Real* y, Real* out);
  static void seeded_states(const Real* c, Real t, const Real* y, Real* out);
  static Real segment(const Real* c);
  static Real segment_end(const Real* c);  // counted from the start

  /// One value: the change in the time of a stop.
  static void stop_delay(const Real* c, Real t, const Real* y, Real* out);
  static void state_changes(const Real* c, Real t, const Real* y, Real* out);

  /// Of each watch, and of the time at which it has its top or its crossing.
  static void watched_changes(const Real* c, Real t, const Real* y, Real* out);
  static void watched_delays(const Real* c, Real t, const Real* y, Real* out);
  static int watch_in(int j);
  static void observed_changes(const Real* c, Real t, const Real* y, const Real* seen, Real* out);
  static void read_values(const Real* c, Real t, const Real* y, const Real* when, const Real* probe,
                          Real* out);

  // ---- With r0(), whose sizes are not in packs

  static const int unknowns;  // states whose disease-free values must be found
  static const int infected;
  static const int entries;  // infected states into which new infections come, which are the first

  /// The rates of the unknowns without disease, and -J of those.
  static void disease_free_flow(const Real* c, const Real* y, Real* out, Matrix minus_jacobian);

  /// At the disease-free state: F, with a row for each entry, and V.
  static void next_generation(const Real* c, const Real* y, Matrix new_cases, Matrix changes);

  /// `begin` keeps it as the last constant.
  static Real r0(const Real* c);
};

}  // namespace episweep::kernel
