#include "host/problem/methods.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace episweep {

const std::vector<Method>& methods() {
  using enum Method::Need;
  static constexpr Stepper msdtm{"adaptive_msdtm", "AdaptiveMsdtm<Model>"};
  static constexpr Stepper dopri5{"dopri5", "Dopri5<Model, true>"};
  static constexpr Stepper rosenbrock{"rosenbrock", "Rosenbrock<Model, true>"};
  static const std::vector<Method> table{
      {.name = "msdtm",
       .adaptive = {msdtm},
       .fixed = {{"expansion", "FixedMsdtm<Model>"}},
       .needs = {series}},
      {.name = "rk4", .fixed = {{"rk4", "Rk4<Model>"}}, .strides = true},
      {.name = "nsfd", .fixed = {{"nsfd", "Nsfd<Model>"}}, .needs = {gain_and_loss}},
      {.name = "dopri5",
       .adaptive = {dopri5},
       .fixed = {{"dopri5", "Dopri5<Model, false>"}},
       .needs = {stage_values}},
      {.name = "rosenbrock",
       .adaptive = {rosenbrock},
       .fixed = {{"rosenbrock", "Rosenbrock<Model, false>"}},
       .needs = {jacobian, stage_values}},
      {.name = "auto",
       .adaptive = {msdtm, dopri5, rosenbrock},
       .needs = {series, jacobian, stage_values}},
      {.name = "gillespie", .adaptive = {{"gillespie", "Gillespie<Model>"}}, .needs = {flows}},
      {.name = "euler_multinomial",
       .fixed = {{"euler_multinomial", "EulerMultinomial<Model>"}},
       .needs = {flows}},
  };
  return table;
}

Names method_names() {
  Names names;
  for (const Method& method : methods()) {
    names.emplace_back(method.name);
  }
  return names;
}

const Method& method_named(std::string_view name) {
  const auto found = std::ranges::find(methods(), name, &Method::name);
  if (found == methods().end()) {
    throw std::logic_error(fmt::format("there is no method '{}'", name));
  }
  return *found;
}

}  // namespace episweep
