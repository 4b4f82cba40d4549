#include "host/sbml/import.hpp"

#include <fmt/format.h>
#include <sbml/SBMLTypes.h>
#include <sbml/extension/SBasePlugin.h>

#include <algorithm>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "host/model/model.hpp"
#include "host/sbml/events.hpp"
#include "host/sbml/formula.hpp"
#include "host/sbml/quantities.hpp"
#include "host/support/errors.hpp"
#include "host/support/unpacking.hpp"

namespace episweep {
namespace {

std::string one_line(std::string text) {
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' '; }, ' ');
  return std::string(trimmed(text.size() > 400 ? text.substr(0, text.rfind(' ', 400)) : text));
}

std::string described(const std::string& statement, const SBase& element) {
  const std::string name = element.getName() == element.getId() ? "" : one_line(element.getName());
  return statement + (name.empty() ? "" : "    # " + name);
}

/// Notes are prose, often in faulty XHTML, and change no equation. Their lines stay, for errors.
std::string without_notes(std::string text) {
  constexpr std::string_view closing = "</notes>";
  for (std::size_t at = 0; (at = text.find('<', at)) != std::string::npos; ++at) {
    const std::string_view rest = std::string_view(text).substr(at);
    if (rest.starts_with("<!--")) {
      at = std::min(text.find("-->", at), text.size());
    } else if (rest.starts_with("<notes>") || rest.starts_with("<notes ")) {
      const std::string_view inside = rest.substr(0, rest.find("<notes", 1));
      const std::size_t end = inside.find(closing);
      const auto first = text.begin() + static_cast<std::ptrdiff_t>(at);
      const std::size_t length = end == std::string_view::npos ? 0 : end + closing.size();
      std::replace_if(
          first, first + static_cast<std::ptrdiff_t>(length), [](char c) { return c != '\n'; },
          ' ');
    }
  }
  return text;
}

std::unique_ptr<SBMLDocument> read_document(const std::filesystem::path& path) {
  // The text is UTF-8 by now, whatever its declaration says.
  std::string text = without_notes(
      make_western_source(path.string(), read_unpacked(path, {"SBML file", limits::sbml_bytes}))
          ->text);
  if (text.starts_with("<?xml")) {
    text.erase(0, text.find('>') + 1);
  }
  if (text.find("<!DOCTYPE") != std::string::npos) {
    throw InputError("'" + path.string() + "' has a DOCTYPE, which SBML never needs; remove it");
  }
  std::unique_ptr<SBMLDocument> document(
      SBMLReader().readSBMLFromString(R"(<?xml version="1.0" encoding="UTF-8"?>)" + text));
  for (unsigned i = 0; i < document->getNumErrors(); ++i) {
    if (const SBMLError& error = *document->getError(i); error.isError() || error.isFatal()) {
      throw InputError(fmt::format("{}:{}: this is not SBML that can be read: {}", path.string(),
                                   error.getLine(), one_line(error.getMessage())));
    }
  }
  if (!document->isSetModel()) {
    throw InputError("'" + path.string() + "' holds no SBML model; check the path");
  }
  return document;
}

void refuse_what_is_unsupported(SBMLDocument& document) {
  const SbmlModel& model = *document.getModel();
  std::set<std::string> found;
  const auto check = [&](bool present, const std::string& feature) {
    if (present) {
      found.insert(feature);
    }
  };
  check(document.getLevel() < 2, "SBML Level 1");
  for (unsigned i = 0; i < document.getNumPlugins() && document.getLevel() > 2; ++i) {
    const std::string& package = document.getPlugin(i)->getPackageName();
    check(
        package != "l3v2extendedmath" && (package == "fbc" || document.getPackageRequired(package)),
        "the package '" + package + "'");
  }
  check(model.getNumConstraints() > 0, "constraints");
  for (unsigned i = 0; i < model.getNumRules(); ++i) {
    check(model.getRule(i)->isAlgebraic(), "algebraic rules");
  }
  for (unsigned i = 0; i < model.getNumReactions(); ++i) {
    const Reaction& reaction = *model.getReaction(i);
    check(reaction.isSetFast() && reaction.getFast(), "fast reactions");
    check(!reaction.isSetKineticLaw() || !reaction.getKineticLaw()->isSetMath(),
          "reactions without a kinetic law");
  }
  for (unsigned i = 0; i < model.getNumEvents(); ++i) {
    const ASTNode* delay =
        model.getEvent(i)->isSetDelay() ? model.getEvent(i)->getDelay()->getMath() : nullptr;
    check(delay != nullptr && (!delay->isNumber() || delay->getValue() != 0),
          "events with a delay");
    check(model.getEvent(i)->isSetPriority() && model.getEvent(i)->getPriority()->isSetMath(),
          "events with a priority");
  }
  if (!found.empty()) {
    refuse_sbml(joined({found.begin(), found.end()}));
  }
}

struct Sections {
  Names parameters;
  Names expressions;
  Names reactions;
  Names rates;
  Names starts;
};

void add_quantity(SbmlQuantities& quantities, const SbmlQuantity& quantity, Sections& sections) {
  std::string name = quantities.name(quantity.id);
  const auto add = [&](Names& section, const std::string& left, const MathText& right) {
    section.push_back(described(left + " = " + right.text, *quantity.element));
  };
  if (quantity.assignment != nullptr) {
    add(sections.expressions, name, quantities.formula(*quantity.assignment));
    return;
  }
  if (!quantity.changes() && !quantity.value && quantity.initial == nullptr) {
    sections.parameters.push_back("# " + name +
                                  " has no value in the SBML file, and nothing uses it.");
    return;
  }
  if (quantities.is_kept_as_amount(quantity) && !quantities.has_flows(quantity)) {
    add(sections.expressions, name,
        MathText{quantities.amount_name(quantity)} /
            MathText{quantities.name(quantities.volume(quantity)->id)});
    name = quantities.amount_name(quantity);
  }
  if ((quantity.reacts && !quantities.has_flows(quantity)) || quantity.rate != nullptr) {
    add(sections.rates, "d" + name + "/dt", quantities.rate_of(quantity));
  }
  add(quantity.changes() ? sections.starts : sections.parameters,
      quantity.changes() ? name + "(0)" : "param " + name, quantities.start_of(quantity));
}

bool has_minus(const ASTNode& math) {
  bool found = math.getType() == AST_MINUS;
  for (unsigned i = 0; i < math.getNumChildren(); ++i) {
    found = found || has_minus(*math.getChild(i));
  }
  return found;
}

void add_reaction(SbmlQuantities& quantities, const Reaction& reaction, bool as_flow,
                  Sections& sections) {
  const KineticLaw& law = *reaction.getKineticLaw();
  for (unsigned i = 0; i < law.getNumParameters(); ++i) {
    const Parameter& local = *law.getParameter(i);
    if (!local.isSetValue()) {
      throw InputError("the SBML file gives '" + local.getId() + "' of '" + reaction.getId() +
                       "' no value; give it one");
    }
    sections.parameters.push_back(described("param " +
                                                quantities.local_name(reaction, local.getId()) +
                                                " = " + number_formula(local.getValue()).text,
                                            local));
  }
  const std::string ends = as_flow ? quantities.ends_of(reaction) : "";
  sections.reactions.push_back(
      described(quantities.name(reaction.getId()) + " = " + (ends.empty() ? "" : ends + ": ") +
                    quantities.formula(*law.getMath(), false, &reaction).text,
                reaction));
}

}  // namespace

std::string import_sbml(const std::filesystem::path& path, bool flows, const Context& context) {
  const std::unique_ptr<SBMLDocument> document = read_document(path);
  refuse_what_is_unsupported(*document);
  const SbmlModel& model = *document->getModel();
  SbmlQuantities quantities(model, flows);
  Sections sections;
  for (const SbmlQuantity& quantity : quantities.all()) {
    add_quantity(quantities, quantity, sections);
    if (quantity.id == "t") {
      context.warn(Concern::input,
                   "the id 't' is written as '" + quantities.name("t") + "', since t is the time");
    }
  }
  for (unsigned i = 0; i < model.getNumReactions(); ++i) {
    add_reaction(quantities, *model.getReaction(i), flows, sections);
    if (const ASTNode& law = *model.getReaction(i)->getKineticLaw()->getMath();
        flows && model.getReaction(i)->getReversible() && has_minus(law)) {
      context.warn(
          Concern::input,
          "the reaction '" + model.getReaction(i)->getId() +
              "' is reversible. For a random method, split its net rate into a flow each way");
    }
  }
  const std::string title = one_line(model.isSetName() ? model.getName() : model.getId());
  std::string text = fmt::format(
      "# {}\n# From SBML Level {} Version {}, in its units and from t = 0. {}\n",
      title.empty() ? one_line(path.stem().string()) : title, model.getLevel(), model.getVersion(),
      flows ? "A species that reacts is an amount."
            : "A species is a concentration,\n# unless the file gives it only substance units.");
  for (const auto& [heading, lines] :
       std::vector<std::pair<std::string, Names>>{{"Constants", sections.parameters},
                                                  {"Rules", sections.expressions},
                                                  {"Reactions", sections.reactions},
                                                  {"Rates", sections.rates},
                                                  {"Initial values", sections.starts},
                                                  {"Events", event_lines(model, quantities)}}) {
    text += lines.empty() ? "" : fmt::format("\n# {}\n{}\n", heading, joined(lines, "\n"));
  }
  const Model checked(make_source("the model from " + path.filename().string(), text));
  return text;
}

}  // namespace episweep
