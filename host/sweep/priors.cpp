#include "host/sweep/priors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/sweep/links.hpp"
#include "host/sweep/weekdays.hpp"

namespace episweep {

PriorReader::PriorReader(const Value& priors, Problem& problem, Observations& data,
                         const NameClaim& claim)
    : priors_(priors), problem_(problem), model_(*problem.model), data_(data) {
  Names named;  // also within arithmetic, which is refused where it stands
  for (std::string text : names_within(priors)) {
    std::ranges::replace_if(
        text, [](char c) { return std::string_view("+-*/^(),").find(c) != std::string_view::npos; },
        ' ');
    std::ranges::copy(split(text, ' '), std::back_inserter(named));
  }
  for (const Value& item : priors.table()) {
    for (const std::string& written : names_in(item)) {
      const std::string plain = without_subscripts(written);
      const auto uses_it = [&](const Stream& stream) { return stream.mentions(plain); };
      const bool is_new =
          model_.find(plain) == nullptr && plain != "t" &&
          (std::ranges::any_of(data.streams, uses_it) || std::ranges::count(named, plain) > 0);
      if (is_new && std::ranges::count(entries_, plain, &Entry::name) > 0) {
        item.key_span.fail("'" + plain + "' is given twice", "keep one of them");
      }
      entries_.push_back({is_new ? plain : claim(written, item.key_span), &item});
      if (entries_.size() > limits::unknowns) {
        item.key_span.fail(fmt::format("a fit may have {} unknowns at most", limits::unknowns),
                           "fix some in [set]");
      }
    }
  }
  if (entries_.empty()) {
    priors.key_span.fail("[set] gives every unknown a value", "leave at least one to be fitted");
  }
  for (Entry& entry : entries_) {
    read(entry);
  }
}

Names PriorReader::names() const {
  Names names(entries_.size());
  std::ranges::transform(entries_, names.begin(), &Entry::name);
  return names;
}

/// An array's name stands for all of its entries that have no value or prior of their own.
Names PriorReader::names_in(const Value& item) const {
  const std::string key = normal_name(item.key);
  const std::string stem = key.substr(0, key.find('['));
  const Names indices = model_.groups().indices_of(stem);
  if (indices.empty() || model_.find(key) != nullptr ||
      (key != stem && without_subscripts(key) != plain_name(stem, indices))) {
    return {key};
  }
  Names names;
  for (const auto& element :
       model_.groups().elements(*model_.groups().whole_array(stem, item.key_span)).all) {
    const std::string& name = element.expression.text;
    const auto is_own = [&](const Value& other) {
      return without_subscripts(normal_name(other.key)) == name;
    };
    if (!problem_.fixed.contains(name) && std::ranges::none_of(priors_.items, is_own)) {
      names.push_back(name);
    }
  }
  return names;
}

void PriorReader::read(Entry& entry) {
  if (std::exchange(entry.is_begun, true)) {
    return;
  }
  const Value& item = *entry.item;
  const Value* walk = item.kind == Value::Kind::table ? item.find("random_walk") : nullptr;
  if (walk != nullptr) {
    item.allow_only({"random_walk"});
    read_walk(entry, *walk);
  }
  const Value& written =
      walk != nullptr ? walk->require("start", "{ lognormal = { median = 1.5, sigma = 0.3 } }")
                      : item;
  Varied prior =
      read_linked_prior(entry.name, written, [&](const Value& number) { return prior_in(number); });
  const Definition* parameter = model_.find(entry.name);
  prior.is_date =
      prior.is_date || (parameter != nullptr && parameter->value.kind == Syntax::Kind::call &&
                        parameter->value.text == "date" && model_.calendar().start);
  if (!prior.log_density) {
    written.span.fail("a prior must be continuous",
                      "use `uniform`, or fit once for each value and compare the evidence");
  }
  if (walk != nullptr && prior.low < 0) {
    written.span.fail("a walk moves by its logarithm, so its start must be above 0",
                      "use `lognormal`, or give this `min = 0`");
  }
  entry.prior = std::move(prior);
}

void PriorReader::read_walk(Entry& entry, const Value& table) {
  const Definition* parameter = model_.find(entry.name);
  if (parameter == nullptr || parameter->kind != Definition::Kind::parameter) {
    entry.item->key_span.fail("only a `param` of the model can be a random walk",
                              parameter == nullptr
                                  ? "add `param " + entry.name + " = 1` to the model"
                                  : "an initial value does not change over time");
  }
  table.allow_only({"every", "sd", "start"});
  const Value& every = table.require("every", "7");
  if (!(every.number() > 0) || std::isinf(every.number())) {
    every.span.fail("`every` must be above 0", "give the length of an interval, such as 7");
  }
  const Value& sd = table.require("sd", "0.2");
  Walk& walk = entry.walk.emplace(Walk{entry.name, problem_.start, every.number()});
  const Varied* named = prior_in(sd);
  named != nullptr ? void(walk.sd_name = named->name) : void(walk.sd = sd.number());
  check_sd(named, walk.sd, sd.span);
}

void PriorReader::check_sd(const Varied* named, double number, const Span& use) {
  if (named != nullptr && named->low < 0) {
    use.fail("an sd must be above 0, but the prior of '" + named->name + "' is not",
             "give that `min = 0`");
  }
  const bool is_in_range = number >= 1e-100 && number <= 100;
  if (named == nullptr && !is_in_range) {
    use.fail("this sd must be above 0, and 100 at most", "it is of a logarithm: 0.1 is about 10%");
  }
}

const Varied* PriorReader::prior_named(const std::string& name, const Span& use) {
  const auto entry = std::ranges::find(entries_, name, &Entry::name);
  if (entry == entries_.end()) {
    return nullptr;
  }
  read(*entry);
  if (entry->walk || !entry->prior) {
    use.fail(entry->walk ? "'" + name + "' is a walk, and has no one value"
                         : "the prior of '" + name + "' depends on itself",
             "name another unknown, or write a number");
  }
  return &*entry->prior;
}

const Varied* PriorReader::prior_in(const Value& number) {
  if (number.kind != Value::Kind::text || names_within(number).empty()) {
    return nullptr;
  }
  const std::string name = names_within(number)[0];
  const Varied* found = prior_named(name, number.span);
  if (found == nullptr) {
    try {
      (void)number.number();
    } catch (const InputError&) {
      number.span.fail("'" + number.literal + "' is neither a number nor the name of an unknown",
                       suggestion(name, names(), "write one name alone, and give it a prior"));
    }
  }
  return found;
}

void PriorReader::add_pieces(Entry& entry, std::vector<Varied>& all) {
  Walk& walk = problem_.walks.emplace_back(entry.walk.value());
  const Span& span = entry.item->items[0].require("every", "").span;
  if (problem_.missing_end) {
    throw InputError(*problem_.missing_end);
  }
  const double pieces = walk.pieces_before(problem_.end);
  if (pieces < 2 || pieces > limits::unknowns) {
    span.fail(
        fmt::format("this cuts the span of {} into {:.6g}, but a walk needs from 2 to {} pieces",
                    readable(problem_.span()), pieces, limits::unknowns),
        pieces < 2 ? "shorten `every`" : "lengthen `every`, or give [time] a later start");
  }
  walk.pieces = static_cast<std::size_t>(pieces);
  all.back().name = walk.name_of(0);
  for (std::size_t piece = 1; piece < walk.pieces; ++piece) {
    all.push_back(linked_lognormal(walk.name_of(piece), &all.back(), walk.sd,
                                   prior_named(walk.sd_name, span)));
  }
}

void PriorReader::add_weekdays(const Names& lines, std::vector<Varied>& all) {
  for (const WeekdayCall& call : replace_weekdays(data_, lines, model_)) {
    const Syntax& sd = call.sd;
    const Varied* named = sd.kind == Syntax::Kind::name ? prior_named(sd.text, sd.span) : nullptr;
    const double number = named != nullptr ? 0 : constant_value(sd.span);
    check_sd(named, number, sd.span);
    for (const std::string& name : data_.weekdays.emplace_back(call.factors)) {
      if (model_.find(name) != nullptr || std::ranges::count(all, name, &Varied::name) > 0) {
        sd.span.fail("`weekday` needs the name '" + name + "' for one of its factors",
                     "rename the parameter that has it");
      }
      all.push_back(linked_lognormal(name, nullptr, number, named));
    }
  }
}

std::vector<Varied> PriorReader::unknowns(const Names& lines) {
  std::vector<Varied> all;
  for (Entry& entry : entries_) {
    all.push_back(entry.prior.value());
    if (entry.walk && all.size() <= limits::unknowns) {
      add_pieces(entry, all);
    }
  }
  add_weekdays(lines, all);
  const bool has_range = std::ranges::any_of(data_.targets, &FitTarget::is_range);
  if (all.size() > (has_range ? limits::unknowns_with_ranges : limits::unknowns)) {
    priors_.key_span.fail(
        has_range ? fmt::format("a fit to a range may have {} unknowns at most",
                                limits::unknowns_with_ranges)
                  : fmt::format("a fit may have {} unknowns at most, counting each piece of a walk",
                                limits::unknowns),
        has_range ? "give each target a mean and a ci" : "lengthen `every`, or fix some in [set]");
  }
  return all;
}

}  // namespace episweep
