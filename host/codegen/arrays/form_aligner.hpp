// Lines up the terms of some linear forms, so that they can be added up as arrays.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "host/codegen/arrays/series_arrays.hpp"

namespace episweep {

/// In a slot, where a form has no term.
constexpr std::size_t no_series = SIZE_MAX;

class FormAligner {
 public:
  /// `states` are those whose rates the forms are, if they are rates.
  FormAligner(const SeriesArrays& arrays, const std::vector<LinearForm>& forms,
              const Items& states = {});

  /// Whether like terms line up with few gaps. If not, the terms are taken as they come.
  [[nodiscard]] bool is_regular() const { return is_regular_; }
  [[nodiscard]] const FormArray& form() const { return form_; }

 private:
  using Terms = std::vector<LinearForm::Term>;
  using Family = std::vector<Terms>;  // like terms, of each form

  [[nodiscard]] Key family_of(SeriesId id, bool is_own) const;
  [[nodiscard]] bool is_plain(const LinearForm::Term& term) const;
  [[nodiscard]] bool is_unit(std::size_t coefficient) const;
  void take_long_sums(Family& family);
  void add_slots(Family family, bool is_own);

  const SeriesArrays& arrays_;
  const Graph& graph_;
  FormArray form_;
  bool is_regular_ = true;
};

}  // namespace episweep
