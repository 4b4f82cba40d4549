#include "host/sbml/events.hpp"

#include <fmt/format.h>
#include <sbml/SBMLTypes.h>

#include <algorithm>
#include <map>
#include <set>
#include <string>

namespace episweep {
namespace {

using Assigned = std::map<std::string, const ASTNode*>;

Assigned assignments_of(const ::Event& event) {
  Assigned assigned;
  for (unsigned j = 0; j < event.getNumEventAssignments() && event.isSetTrigger() &&
                       event.getTrigger()->isSetMath();
       ++j) {
    if (const EventAssignment& assignment = *event.getEventAssignment(j); assignment.isSetMath()) {
      assigned[assignment.getVariable()] = assignment.getMath();
    }
  }
  return assigned;
}

/// Whether any event but `own` assigns something that the formula reads.
bool others_can_change(const SbmlModel& model, const SbmlQuantities& quantities, unsigned own,
                       const ASTNode& math) {
  const std::set<std::string> inputs = quantities.inputs_of(math);
  for (unsigned i = 0; i < model.getNumEvents(); ++i) {
    for (const auto& [id, value] : assignments_of(*model.getEvent(i))) {
      if (i != own && inputs.contains(id)) {
        return true;
      }
    }
  }
  return false;
}

/// An event that resizes a compartment leaves the amounts in it as they were.
Names assignment_texts(SbmlQuantities& quantities, const Assigned& assigned) {
  Names texts;
  for (const SbmlQuantity& quantity : quantities.all()) {
    const SbmlQuantity* volume = quantities.volume(quantity);
    const MathText size{volume != nullptr ? quantities.name(volume->id) : ""};
    const bool is_state = volume != nullptr && quantity.rate != nullptr;
    const auto is_assigned = [&](const std::string& id) { return assigned.contains(id); };
    if (is_state && volume->assignment != nullptr &&
        std::ranges::any_of(quantities.inputs_of(*volume->assignment), is_assigned)) {
      refuse_sbml("an event that resizes '" + volume->id + "' through a rule, while '" +
                  quantity.id + "' in it has a rate rule");
    }
    const bool resized = is_state && is_assigned(volume->id);
    if (is_assigned(quantity.id) || resized) {
      MathText value = is_assigned(quantity.id) ? quantities.formula(*assigned.at(quantity.id))
                                                : MathText{quantities.name(quantity.id)};
      value = resized ? value * size / quantities.formula(*assigned.at(volume->id)) : value;
      texts.push_back(quantities.is_kept_as_amount(quantity)
                          ? quantities.amount_name(quantity) + " = " + (value * size).text
                          : quantities.name(quantity.id) + " = " + value.text);
    }
  }
  return texts;
}

}  // namespace

Names event_lines(const SbmlModel& model, SbmlQuantities& quantities) {
  Names lines;
  std::string started;
  for (unsigned i = 0; i < model.getNumEvents(); ++i) {
    const ::Event& event = *model.getEvent(i);
    const Assigned assigned = assignments_of(event);
    if (assigned.empty()) {
      continue;
    }
    const ::Trigger& trigger = *event.getTrigger();
    if (!trigger.getPersistent() && others_can_change(model, quantities, i, *trigger.getMath())) {
      refuse_sbml("an event that is not persistent, and that another event could cancel ('" +
                  event.getId() + "')");
    }
    const bool together = event.getUseValuesFromTriggerTime() &&
                          std::ranges::any_of(assigned, [&](const auto& entry) {
                            return others_can_change(model, quantities, i, *entry.second);
                          });
    MathText condition = quantities.formula(*trigger.getMath());
    if (!trigger.getInitialValue()) {
      started = quantities.new_name("started", "started");
      condition.text = started + " and " + condition.as(MathText::comparison);
    }
    lines.push_back(fmt::format("{}when {}: {}{}", together ? "together " : "", condition.text,
                                joined(assignment_texts(quantities, assigned)),
                                event.isSetId() ? "    # " + event.getId() : ""));
  }
  if (!started.empty()) {
    lines.insert(lines.begin(),
                 {started + "(0) = 0    # lets an event fire if its condition holds at the start",
                  "at t = 0: " + started + " = 1"});
  }
  return lines;
}

}  // namespace episweep
