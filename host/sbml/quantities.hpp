// What an SBML model says of each id: its start, its rule or its reactions, and so its equations.
#pragma once

#include <sbml/Model.h>

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "host/sbml/formula.hpp"

namespace episweep {

using SbmlModel = ::Model;

/// A species, compartment, parameter or named stoichiometry.
struct SbmlQuantity {
  std::string id;
  const SBase* element = nullptr;
  const Species* species = nullptr;
  std::optional<double> value;  // of a species: its amount or its concentration, as it is given
  const ASTNode* initial = nullptr;
  const ASTNode* assignment = nullptr;
  const ASTNode* rate = nullptr;
  bool has_event = false;
  bool reacts = false;

  [[nodiscard]] bool changes() const {
    return assignment != nullptr || rate != nullptr || has_event || reacts;
  }
};

/// The document must outlive it.
class SbmlQuantities {
 public:
  /// For `flows`, the name of a species that reacts stands for its amount.
  SbmlQuantities(const SbmlModel& model, bool flows);

  [[nodiscard]] bool has_flows(const SbmlQuantity& quantity) const {
    return flows_ && quantity.reacts;
  }

  /// "S + I -> 2*I", or nothing if it changes no species.
  [[nodiscard]] std::string ends_of(const Reaction& reaction) const;

  /// In the file's order.
  [[nodiscard]] const std::vector<SbmlQuantity>& all() const { return all_; }
  [[nodiscard]] const SbmlQuantity& at(const std::string& id) const;

  /// A name in the model file: the id itself, but for `t`.
  [[nodiscard]] std::string name(const std::string& id) const;
  /// A name for something that has no id of its own. `key` tells such things apart.
  std::string new_name(const std::string& key, const std::string& wanted);

  /// Null unless the id stands for a concentration.
  [[nodiscard]] const SbmlQuantity* volume(const SbmlQuantity& quantity) const;
  /// A concentration in a compartment that changes is its amount, a state, over the size.
  [[nodiscard]] bool is_kept_as_amount(const SbmlQuantity& quantity) const;
  std::string amount_name(const SbmlQuantity& quantity) {
    return has_flows(quantity) ? name(quantity.id)
                               : new_name("amount " + quantity.id, quantity.id + "_amount");
  }

  /// What the id means in a formula.
  MathText reference(const std::string& id, bool at_start);

  /// Within `reaction`, its local parameters hide other ids.
  MathText formula(const ASTNode& math, bool at_start = false, const Reaction* reaction = nullptr);
  std::string local_name(const Reaction& reaction, const std::string& id);
  /// Of the amount if it is kept as one, and else of what the id means.
  MathText start_of(const SbmlQuantity& quantity);
  MathText rate_of(const SbmlQuantity& quantity, bool at_start = false);

  /// The ids that a formula reads, through rules and reactions too.
  [[nodiscard]] std::set<std::string> inputs_of(const ASTNode& math) const;

 private:
  void add(const SBase& element, bool has_value, double value, const Species* species = nullptr);
  void read_changes();
  SbmlQuantity& find(const std::string& id) { return const_cast<SbmlQuantity&>(at(id)); }
  MathText net_flow(const Species& species, bool at_start);
  MathText rate_of_id(const std::string& id, bool at_start);

  const SbmlModel& model_;
  bool flows_;
  std::vector<SbmlQuantity> all_;
  std::map<std::string, std::size_t> places_;
  std::set<std::string> taken_;
  std::map<std::string, std::string> new_names_;
  int rates_in_progress_ = 0;
};

/// The reactants and then the products, each with whether it is a product.
std::vector<std::pair<const SpeciesReference*, bool>> participants(const Reaction& reaction);

}  // namespace episweep
