// Tables a quantile function that is too dear, or too involved, for a kernel to compute.
#pragma once

#include <functional>
#include <vector>

namespace episweep {

/// The table from which kernel::tabled gives `of_score` to about 13 digits. It is empty if no table
/// of a moderate size does.
std::vector<double> quantile_table(const std::function<double(double z)>& of_score);

}  // namespace episweep
