// The recurrences as statements on arrays of series. A small model's arrays each have one.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "host/codegen/arrays/layout.hpp"
#include "host/codegen/arrays/matrix_product.hpp"
#include "host/codegen/arrays/schedule.hpp"

namespace episweep {

/// A linear form for each element of an array.
struct FormArray {
  /// A term of each. Where a form has none to give, the coefficient is zero.
  struct Slot {
    Items series;
    Items coefficients;
    bool is_own = false;  // the state whose rate this is
  };

  Items constant;
  std::vector<Slot> slots;
  std::vector<Weights> matrix;  // the long sums among the terms, if there are any
};

/// The members are those of `Series`, for each element.
struct SeriesArray {
  Items items;
  Items u;
  Items v;
  Items exponent;
  Items constant;
  FormArray form;
  std::optional<MatrixProduct> product;  // if it is a matrix's, and nothing else
  bool is_passing = false;               // it is a local, whose terms are not kept
};

class SeriesArrays {
 public:
  struct ShapeArray {
    Items series;
    Items shapes;
  };

  SeriesArrays(const LoweredProblem& lowered, const Layout& layout, KernelTables& tables);

  [[nodiscard]] const Series& operator[](std::size_t id) const { return series_[id]; }
  [[nodiscard]] const Packing& packing() const { return packing_; }

  /// The statements are the arrays, and then the rates of each array of states.
  [[nodiscard]] const std::vector<Items>& loops() const { return schedule_.loops(); }
  [[nodiscard]] const std::vector<SeriesArray>& arrays() const { return arrays_; }
  [[nodiscard]] const std::vector<FormArray>& rates() const { return rates_; }
  [[nodiscard]] const Items& items_of(std::size_t statement) const;
  [[nodiscard]] const SeriesArray* array_with(std::size_t id) const;

  /// For each of the layout's arrays of watches.
  [[nodiscard]] const std::vector<FormArray>& watched() const { return watched_; }
  [[nodiscard]] const std::vector<ShapeArray>& shapes() const { return shapes_; }

  /// The packs, besides the states', that the watched expressions are made of.
  [[nodiscard]] const Items& followed() const { return followed_; }

  /// The packs whose terms are read after the order at which they are made.
  [[nodiscard]] Items stored() const;

 private:
  void find_arrays(const LoweredProblem& lowered);
  void add_array(const Items& items);
  Items add_series(std::size_t count, int degree, FormArray form);
  FormArray with_matrix_apart(FormArray form);
  void request(Packer& packer, const FormArray& form) const;
  void request(Packer& packer, Items series) const;
  void fill_gaps(FormArray& form) const;
  Items in_whole_packs(const Items& series);
  void find_followed(const Recurrences& recurrences);
  void find_loops();
  void find_passing();

  const Graph& graph_;
  const Layout& layout_;
  NodeId zero_;
  NodeId one_;
  std::vector<Series> series_;  // the recurrences', and then copies and matrices' products
  Items heights_;
  Items ranks_;  // as of `Likeness`
  Packing packing_;
  std::vector<SeriesArray> arrays_;
  std::vector<FormArray> rates_;
  std::vector<FormArray> watched_;
  std::vector<ShapeArray> shapes_;
  Items followed_;
  std::map<Items, Items> copies_;
  Schedule schedule_;

  friend class FormAligner;
};

}  // namespace episweep
