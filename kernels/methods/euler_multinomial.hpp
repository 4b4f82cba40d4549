// Euler-multinomial steps (Bretó, He, Ionides and King 2009). Those who leave a state in a step are
// drawn together and shared among its exits, so it cannot go below zero.
//
// Any other flow, such as a birth or A + B -> C, is a Poisson count, cut to what its sources have
// left. The draws are keyed by the time and the flow, so policies keep in step even after they
// differ.
#pragma once

#include "kernels/chance/pause.hpp"
#include "kernels/chance/plain_draws.hpp"

namespace episweep::kernel {

template <class Model>
struct EulerMultinomial : Pause<Model> {
  static constexpr bool has_fixed_steps = true;

  struct Memory : Pause<Model>::Memory {
    Real since;  // the last draws
  };

  static EPISWEEP_KERNEL void begin(const Position<Model>& /*from*/, const Settings& settings,
                                    Memory& memory) {
    Pause<Model>::begin(settings, memory);
  }

  EPISWEEP_KERNEL void attempt(Position<Model>& from, const Settings& settings, Memory& memory) {
    this->partial = nowhere();
    this->place_fixed(from, settings);
    const Real end = this->end;
    this->last_until(from, settings, memory, end);
    this->partial = this->partial | (this->end < end);
  }

  /// Once the row has moved to the step's end. Returns where a flow may have happened.
  EPISWEEP_KERNEL Mask jump(Position<Model>& at, const Settings& settings, Memory& memory,
                            Mask stopped) {
    const Mask is_due = this->accepted & ((!this->partial) | stopped);
    if (!any(is_due)) {
      return is_due;
    }
    const Real size = at.clock - memory.since;
    const Real middle = memory.since + real(0.5) * size + real(settings.start);
    Real fired[Model::flows];
    Counts<Model>::find_rates(at, middle, real(negligible_events) / size, is_due, fired);
    const Mask is_sound = is_due & at.running();
    EPISWEEP_UNROLL
    for (Real& expected : fired) {
      expected = is_sound ? expected * size : real(0);
    }
    draw(at, key_at(Model::stream(at.constant), at.clock, for_steps), fired);
    Counts<Model>::apply(at, middle, fired);
    Real largest = real(0);
    Model::for_each_count([&](int i) EPISWEEP_INLINED { largest = larger(at.state[i], largest); });
    at.end(largest > real(most_count), not_finite);
    memory.since = is_due ? at.clock : memory.since;
    return is_due;
  }

 private:
  /// A binomial of so many trials is a Poisson count, but for the square of its mean over them.
  static constexpr double poisson_trials = 2 * most_count;

  /// Replaces the number that each flow's rate alone would give by a draw.
  static EPISWEEP_KERNEL void draw(Position<Model>& at, Unsigned key, Real* fired) {
    Real left[Model::own_states];
    Real each[Model::own_states];     // the chance of an exit, for each that its rate would give
    Real staying[Model::own_states];  // the chance of taking none of the exits so far
    const auto key_of = [&](int flow) {
      return key + (static_cast<U64>(flow) << 20U) * golden_step;
    };
    Model::for_each_count([&](int i) EPISWEEP_INLINED {
      left[i] = at.state[i];
      each[i] = real(0);
      staying[i] = real(1);
    });
    Model::for_each_exit([&](int flow, int i)
                             EPISWEEP_INLINED { each[i] = each[i] + fired[flow]; });
    Model::for_each_source([&](int i) EPISWEEP_INLINED {
      at.end((left[i] <= real(0)) & (each[i] > real(negligible_events)), negative);
      const Mask moves = (left[i] > real(0)) & (each[i] > real(1 / near_overflow));
      each[i] = moves ? -exp_plus(-smaller(each[i] / left[i], real(699)), -1) / each[i] : real(0);
    });
    Model::for_each_exit([&](int flow, int i) EPISWEEP_INLINED {
      const Real chance = fired[flow] * each[i];
      const Real given_rest =
          chance < staying[i] ? chance / staying[i] : (chance > real(0) ? real(1) : real(0));
      fired[flow] = Draws::binomial(left[i], given_rest, key_of(flow));
      left[i] = left[i] - fired[flow];
      staying[i] = staying[i] - chance;
    });
    Model::for_each_other_flow([&](int flow) EPISWEEP_INLINED {
      at.end(fired[flow] > real(most_count), not_finite);
      fired[flow] =
          Draws::binomial(real(poisson_trials),
                          smaller(fired[flow] * real(1 / poisson_trials), real(0.5)), key_of(flow));
    });
    Model::for_each_other_loss([&](int flow, int i, int count, int is_cut) EPISWEEP_INLINED {
      if (is_cut != 0) {
        left[i] = left[i] - real(count) * fired[flow];
      } else {
        fired[flow] = smaller(whole_below(left[i] / real(count)), fired[flow]);
      }
    });
  }
};

}  // namespace episweep::kernel
