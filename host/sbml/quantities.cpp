#include "host/sbml/quantities.hpp"

#include <sbml/SBMLTypes.h>

#include <algorithm>
#include <cmath>

#include "host/support/errors.hpp"
#include "host/support/options.hpp"

namespace episweep {

std::vector<std::pair<const SpeciesReference*, bool>> participants(const Reaction& reaction) {
  std::vector<std::pair<const SpeciesReference*, bool>> all;
  for (unsigned i = 0; i < reaction.getNumReactants() + reaction.getNumProducts(); ++i) {
    const bool product = i >= reaction.getNumReactants();
    all.emplace_back(
        product ? reaction.getProduct(i - reaction.getNumReactants()) : reaction.getReactant(i),
        product);
  }
  return all;
}

SbmlQuantities::SbmlQuantities(const SbmlModel& model, bool flows) : model_(model), flows_(flows) {
  for (unsigned i = 0; i < model.getNumCompartments(); ++i) {
    add(*model.getCompartment(i), model.getCompartment(i)->isSetSize(),
        model.getCompartment(i)->getSize());
  }
  for (unsigned i = 0; i < model.getNumSpecies(); ++i) {
    const Species& species = *model.getSpecies(i);
    add(species, species.isSetInitialAmount() || species.isSetInitialConcentration(),
        species.isSetInitialAmount() ? species.getInitialAmount()
                                     : species.getInitialConcentration(),
        &species);
  }
  for (unsigned i = 0; i < model.getNumParameters(); ++i) {
    add(*model.getParameter(i), model.getParameter(i)->isSetValue(),
        model.getParameter(i)->getValue());
  }
  for (unsigned i = 0; i < model.getNumReactions(); ++i) {
    taken_.insert(model.getReaction(i)->getId());
    for (const auto& [reference, product] : participants(*model.getReaction(i))) {
      if (reference->isSetId() && model.getLevel() > 2) {
        add(*reference, reference->isSetStoichiometry(), reference->getStoichiometry());
      }
      SbmlQuantity& quantity = find(reference->getSpecies());
      quantity.reacts = quantity.species != nullptr && !quantity.species->getBoundaryCondition();
    }
  }
  read_changes();
  new_name("t", "t_");
}

void SbmlQuantities::add(const SBase& element, bool has_value, double value,
                         const Species* species) {
  if (!taken_.insert(element.getId()).second) {
    throw InputError("the SBML file gives the id '" + element.getId() + "' twice; mend it");
  }
  places_[element.getId()] = all_.size();
  all_.push_back(
      {element.getId(), &element, species, has_value ? std::optional(value) : std::nullopt});
}

void SbmlQuantities::read_changes() {
  const auto give = [](const ASTNode*& place, const ASTNode* math, const std::string& id) {
    if (place != nullptr) {
      throw InputError("the SBML file has two rules or assignments of one kind for '" + id +
                       "'; mend it");
    }
    place = math;
  };
  for (unsigned i = 0; i < model_.getNumInitialAssignments(); ++i) {
    const InitialAssignment& assignment = *model_.getInitialAssignment(i);
    give(find(assignment.getSymbol()).initial, assignment.getMath(), assignment.getSymbol());
  }
  for (unsigned i = 0; i < model_.getNumRules(); ++i) {
    const Rule& rule = *model_.getRule(i);
    SbmlQuantity& quantity = find(rule.getVariable());
    give(rule.isRate() ? quantity.rate : quantity.assignment, rule.getMath(), quantity.id);
    if (rule.isSetMath() &&
        (quantity.reacts || (quantity.rate != nullptr && quantity.assignment != nullptr))) {
      throw InputError("the SBML file determines '" + quantity.id +
                       "' twice, by a rule and by reactions or another rule; mend it");
    }
  }
  for (unsigned i = 0; i < model_.getNumEvents(); ++i) {
    const ::Event& event = *model_.getEvent(i);
    for (unsigned j = 0; j < event.getNumEventAssignments() && event.isSetTrigger() &&
                         event.getTrigger()->isSetMath();
         ++j) {
      find(event.getEventAssignment(j)->getVariable()).has_event |=
          event.getEventAssignment(j)->isSetMath();
    }
  }
}

const SbmlQuantity& SbmlQuantities::at(const std::string& id) const {
  if (!places_.contains(id)) {
    throw InputError("the SBML file uses the id '" + id +
                     "', which is no species, parameter or compartment of it; mend it");
  }
  return all_[places_.at(id)];
}

std::string SbmlQuantities::name(const std::string& id) const {
  return id == "t" ? new_names_.at("t") : id;
}

std::string SbmlQuantities::new_name(const std::string& key, const std::string& wanted) {
  const auto [place, added] = new_names_.try_emplace(key, wanted);
  while (added && !taken_.insert(place->second).second) {
    place->second += '_';
  }
  return place->second;
}

std::string SbmlQuantities::local_name(const Reaction& reaction, const std::string& id) {
  return new_name(reaction.getId() + "." + id, reaction.getId() + "_" + id);
}

const SbmlQuantity* SbmlQuantities::volume(const SbmlQuantity& quantity) const {
  if (quantity.species == nullptr || quantity.species->getHasOnlySubstanceUnits()) {
    return nullptr;
  }
  const SbmlQuantity& compartment = at(quantity.species->getCompartment());
  const Compartment* element = model_.getCompartment(compartment.id);
  const bool is_point = element != nullptr && element->getSpatialDimensionsAsDouble() == 0 &&
                        !compartment.value && compartment.initial == nullptr &&
                        !compartment.changes();
  return is_point ? nullptr : &compartment;
}

bool SbmlQuantities::is_kept_as_amount(const SbmlQuantity& quantity) const {
  return volume(quantity) != nullptr && (volume(quantity)->changes() || has_flows(quantity)) &&
         quantity.assignment == nullptr && quantity.rate == nullptr;
}

MathText SbmlQuantities::reference(const std::string& id, bool at_start) {
  const bool is_reaction = model_.getReaction(id) != nullptr;
  if (!is_reaction && !at(id).value && at(id).initial == nullptr && at(id).assignment == nullptr) {
    throw InputError("the SBML file uses '" + id + "', but gives it no value; give it one");
  }
  MathText own{
      name(id) +
      (at_start && (is_reaction || at(id).changes() || is_kept_as_amount(at(id))) ? "(0)" : "")};
  return !is_reaction && has_flows(at(id)) && is_kept_as_amount(at(id))
             ? own / reference(volume(at(id))->id, at_start)
             : own;
}

MathText SbmlQuantities::formula(const ASTNode& math, bool at_start, const Reaction* reaction) {
  const auto is_local = [&](const std::string& id) {
    return reaction != nullptr && reaction->getKineticLaw()->getParameter(id) != nullptr;
  };
  return formula_of(math, {[&](const std::string& id) {
                             return is_local(id) ? MathText{local_name(*reaction, id)}
                                                 : reference(id, at_start);
                           },
                           [&](const std::string& id) {
                             return is_local(id) ? MathText{"0"} : rate_of_id(id, at_start);
                           },
                           [&](const std::string& id) {
                             return model_.getFunctionDefinition(id) != nullptr
                                        ? model_.getFunctionDefinition(id)->getMath()
                                        : nullptr;
                           },
                           at_start ? "0" : "t", taken_.contains("pi") ? "π" : "pi"});
}

MathText SbmlQuantities::start_of(const SbmlQuantity& quantity) {
  if (quantity.initial == nullptr && !quantity.value) {
    throw InputError("the SBML file gives '" + quantity.id +
                     "' no value at the start; give it one");
  }
  MathText given = quantity.initial != nullptr ? formula(*quantity.initial, true)
                                               : number_formula(*quantity.value);
  if (quantity.species == nullptr) {
    return given;
  }
  const bool has_amount = quantity.initial != nullptr ? volume(quantity) == nullptr
                                                      : quantity.species->isSetInitialAmount();
  if (has_amount == (volume(quantity) == nullptr || is_kept_as_amount(quantity))) {
    return given;
  }
  const MathText size = reference(quantity.species->getCompartment(), true);
  return has_amount ? given / size : given * size;
}

std::string SbmlQuantities::ends_of(const Reaction& reaction) const {
  std::array<Names, 2> sides;
  for (const auto& [use, product] : participants(reaction)) {
    const SbmlQuantity& quantity = at(use->getSpecies());
    const double count = use->getStoichiometry() / use->getDenominator();
    const bool is_named = use->isSetId() && model_.getLevel() > 2;
    if (!quantity.reacts) {
      continue;
    }
    if (use->isSetStoichiometryMath() ||
        (is_named && (at(use->getId()).changes() || at(use->getId()).initial != nullptr)) ||
        !(count >= 0) || count != std::floor(count) || quantity.species->isSetConversionFactor() ||
        model_.isSetConversionFactor()) {
      throw InputError("the reaction '" + reaction.getId() + "' does not change '" + quantity.id +
                       "' by a fixed whole number, so it is no flow; import the file without " +
                       option("flows"));
    }
    sides.at(product ? 1 : 0)
        .insert(sides.at(product ? 1 : 0).end(), count > 0 ? 1 : 0,
                (count > 1 ? number_formula(count).text + "*" : "") + name(quantity.id));
  }
  const std::string text =
      joined(sides[0], " + ") + (sides[0].empty() ? "-> " : " -> ") + joined(sides[1], " + ");
  return sides[0].empty() && sides[1].empty() ? "" : text;
}

/// The change in a species' amount from all reactions.
MathText SbmlQuantities::net_flow(const Species& species, bool at_start) {
  MathText flow{"", MathText::product};
  for (unsigned i = 0; i < model_.getNumReactions(); ++i) {
    for (const auto& [use, product] : participants(*model_.getReaction(i))) {
      if (use->getSpecies() != species.getId()) {
        continue;
      }
      MathText count = number_formula(use->getStoichiometry() / use->getDenominator());
      if (use->isSetStoichiometryMath() && use->getStoichiometryMath()->isSetMath()) {
        count = formula(*use->getStoichiometryMath()->getMath(), at_start);
      } else if (use->isSetId() && model_.getLevel() > 2) {
        count = reference(use->getId(), at_start);
      } else if (std::isnan(use->getStoichiometry())) {
        throw InputError("the SBML file gives no stoichiometry for '" + species.getId() + "' in '" +
                         model_.getReaction(i)->getId() + "'; give it one");
      }
      flow.binding = flow.text.empty() && product ? MathText::product : MathText::sum;
      flow.text += flow.text.empty() ? (product ? "" : "-") : (product ? " + " : " - ");
      flow.text += (count * reference(model_.getReaction(i)->getId(), at_start)).text;
    }
  }
  const std::string& factor = species.isSetConversionFactor() ? species.getConversionFactor()
                                                              : model_.getConversionFactor();
  return factor.empty() ? flow : reference(factor, at_start) * flow;
}

MathText SbmlQuantities::rate_of(const SbmlQuantity& quantity, bool at_start) {
  if (!quantity.reacts) {
    return quantity.rate != nullptr ? formula(*quantity.rate, at_start) : MathText{"0"};
  }
  const MathText flow = net_flow(*quantity.species, at_start);
  return volume(quantity) == nullptr || is_kept_as_amount(quantity)
             ? flow
             : flow / reference(volume(quantity)->id, at_start);
}

MathText SbmlQuantities::rate_of_id(const std::string& id, bool at_start) {
  const SbmlQuantity& quantity = at(id);
  if (quantity.assignment != nullptr || ++rates_in_progress_ > 20) {
    refuse_sbml("rateOf '" + id + "', which an assignment rule or its own rate determines");
  }
  MathText rate = rate_of(quantity, at_start);
  if (is_kept_as_amount(quantity)) {
    const MathText dilution = reference(id, at_start) * rate_of_id(volume(quantity)->id, at_start);
    rate = MathText{rate.text + " - " + dilution.text, MathText::sum} /
           reference(volume(quantity)->id, at_start);
  }
  --rates_in_progress_;
  return rate;
}

std::set<std::string> SbmlQuantities::inputs_of(const ASTNode& math) const {
  std::set<std::string> found;
  std::vector<const ASTNode*> pending{&math};
  while (!pending.empty()) {
    const ASTNode* node = pending.back();
    pending.pop_back();
    for (unsigned i = 0; node != nullptr && i < node->getNumChildren(); ++i) {
      pending.push_back(node->getChild(i));
    }
    if (node != nullptr && node->getType() == AST_FUNCTION &&
        model_.getFunctionDefinition(node->getName()) != nullptr &&
        found.insert(node->getName()).second) {
      pending.push_back(model_.getFunctionDefinition(node->getName())->getMath());
    } else if (node != nullptr && node->getType() == AST_FUNCTION_RATE_OF) {
      std::ranges::transform(all_, std::inserter(found, found.end()), &SbmlQuantity::id);
    } else if (node != nullptr && node->getType() == AST_NAME &&
               found.insert(node->getName()).second) {
      if (const Reaction* reaction = model_.getReaction(node->getName())) {
        pending.push_back(reaction->getKineticLaw()->getMath());
      } else if (places_.contains(node->getName())) {
        const SbmlQuantity& quantity = at(node->getName());
        pending.push_back(quantity.assignment);
        if (volume(quantity) != nullptr) {
          found.insert(volume(quantity)->id);
          pending.push_back(volume(quantity)->assignment);
        }
      }
    }
  }
  return found;
}

}  // namespace episweep
