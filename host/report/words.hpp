// What figures call things: the sweep's labels, or else words made from the model's comments.
#pragma once

#include <string>

#include "host/sweep/sweep.hpp"

namespace episweep {

struct Words {
  std::string label;            // for an axis, with any unit: "Treatment rate, 1/day (tau)"
  std::string title;            // within a sentence: "treatment rate (tau)"
  bool is_logarithmic = false;  // whether its scale is to be
};

/// Of a parameter or a state. With no words for it, both are its name.
Words words_for(const Model& model, const std::string& name);
Words words_for(const Sweep& sweep, const std::string& name);

/// `name` is how it is written in code.
Words words_for(const Sweep& sweep, const Output& output, const std::string& name);

std::string time_label_of(const Sweep& sweep);

/// As `readable` gives it, except that a year within the sweep's span has no separator.
std::string number_words(const Sweep& sweep, double value, int digits = 4);

/// If it starts with a word, and not with a symbol such as x or beta_1.
std::string capitalised(std::string text);

}  // namespace episweep
