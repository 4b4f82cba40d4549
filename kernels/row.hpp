// The life of a row on either target: begin, advance until its status is set, finish.
#pragma once

#include "kernels/outputs/reductions.hpp"
#include "kernels/outputs/trajectories.hpp"

namespace episweep::kernel {

/// The end of a row as a step of no length, so that outputs treat it like any other moment.
template <class Model>
struct Standstill : Step<Model> {
  static constexpr int degree = 0;

  EPISWEEP_KERNEL Standstill(const Position<Model>& at, Mask where) : Step<Model>{} {
    this->accepted = where;
    this->end = mul_add(at.clock, real(4 * epsilon), at.clock) + real(1 / near_overflow);
    this->unit = real(1);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      this->next[i] = at.state[i];
    }
  }

  EPISWEEP_KERNEL void states_at(Real /*s*/, Real* states) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      states[i] = this->next[i];
    }
  }

  EPISWEEP_KERNEL void watched(const Position<Model>& at, const Settings& settings,
                               Polynomial<0>* curves) const {
    Real values[room_for<Model::watches>];
    Model::watched_values(at.constant, at.clock + real(settings.start), at.state, values);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::watches; ++j) {
      curves[j].term[0] = values[j];
    }
  }
};

/// Everything that a row carries between steps. Each member is made of whole lane values.
template <class Model, class Method>
struct Row {
  Position<Model> at;
  Int index;                              // in the batch
  Real highest[room_for<Model::states>];  // of each `nonnegative` state so far
  Reductions<Model> reductions;
  Trajectories<Model> trajectories;
  alignas(Real) typename Method::Memory memory;

  /// Starts rows first, first + 1, ... of the batch in the lanes of `where`.
  EPISWEEP_KERNEL void begin(const Launch& launch, U32 first, Mask where) {
    const Settings& settings = settings_of(launch);
    *this = Row{};
    Real inputs[room_for<Model::inputs>] = {};
    for_each_lane(where, [&](int lane) {
      const U32 row = first + static_cast<U32>(lane);
      set_lane(index, lane, static_cast<ScalarInt>(row));
      trajectories.begin(launch, lane, row);
      EPISWEEP_UNROLL
      for (int i = 0; i < Model::inputs; ++i) {
        const double input = launch.inputs[static_cast<U64>(i) * launch.rows + row];
        set_lane(inputs[i], lane, static_cast<Scalar>(input));
      }
    });
    Model::begin(inputs, at.constant, at.state);
    reductions.begin();
    Method::begin(at, settings, memory);
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.end(!is_finite(at.state[i]), not_finite);
    }
    check(settings, at.running());
  }

  EPISWEEP_KERNEL void advance(const Launch& launch) {
    const Settings& settings = settings_of(launch);
    Method step;
    step.attempt(at, settings, memory);
    trajectories.cover(at, step, launch);
    reductions.cover(at, step, settings);
    // A fixed step is refused only to a row that has ended, whose states no longer matter.
    EPISWEEP_UNROLL
    for (int i = 0; i < Model::states; ++i) {
      at.state[i] = Method::adaptive ? (step.accepted ? step.next[i] : at.state[i]) : step.next[i];
      if constexpr (carries_rounding) {
        at.carry[i] =
            Method::adaptive ? (step.accepted ? step.carry[i] : at.carry[i]) : step.carry[i];
      }
    }
    at.clock = step.accepted ? step.end : at.clock;
    at.steps = at.steps + 1;
    check(settings, step.accepted);
  }

  /// Writes the results of the rows in `ended`.
  EPISWEEP_KERNEL void finish(const Launch& launch, Mask ended) {
    const Settings& settings = settings_of(launch);
    Standstill<Model> last(at, ended & (at.status == whole(ok)));
    trajectories.cover(at, last, launch);
    reductions.cover(at, last, settings);
    Real outputs[room_for<Model::outputs>];
    Model::output_values(at.constant, at.clock + real(settings.start), at.state, reductions.peak,
                         reductions.when, reductions.probe, outputs);
    // Processors differ in the sign and payload that they give a NaN.
    const Mask solved = at.status == whole(ok);
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::outputs; ++j) {
      outputs[j] = (solved & !is_nan(outputs[j])) ? outputs[j] : not_a_number();
    }
    for_each_lane(ended, [&](int lane) { write(launch, lane, outputs); });
  }

 private:
  EPISWEEP_KERNEL void check(const Settings& settings, Mask moved) {
    if constexpr (Model::has_nonnegative) {
      Real margin = infinity();
      Model::for_each_nonnegative([&](int i) {
        highest[i] = larger(at.state[i], highest[i]);
        const Real allowance = real(settings.slack * settings.rtol);
        margin = smaller(mul_add(highest[i], allowance, at.state[i]), margin);
      });
      at.end(moved & (margin < real(-settings.slack * settings.atol)), negative);
    }
    if constexpr (Method::adaptive) {
      at.end(at.clock >= real(settings.span), ok);
      at.end(at.steps >= whole(settings.steps), step_limit);
    } else {
      at.end(at.steps >= whole(settings.steps), ok);
    }
  }

  EPISWEEP_KERNEL void write(const Launch& launch, int lane, const Real* outputs) const {
    const auto row = static_cast<U64>(lane_of(index, lane));
    const auto status = static_cast<U8>(lane_of(at.status, lane));
    launch.status[row] = status;
    auto* column = static_cast<Scalar*>(launch.outputs) + row;
    EPISWEEP_UNROLL
    for (int j = 0; j < Model::outputs; ++j) {
      column[static_cast<U64>(j) * launch.rows] = lane_of(outputs[j], lane);
    }
    if (status != ok) {
      trajectories.erase(launch, lane);
    }
    if (launch.endings != nullptr) {
      auto* ending = static_cast<Scalar*>(launch.endings) + row;
      ending[0] = lane_of(at.clock, lane);
      ending[launch.rows] = static_cast<Scalar>(lane_of(at.steps, lane));
    }
  }
};

}  // namespace episweep::kernel
