#include "host/model/reading/flows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <ranges>

#include "host/model/reading/stages.hpp"
#include "host/support/limits.hpp"

namespace episweep {
namespace {

using End = FlowStatement::End;

/// Leaves S -> I of S + I -> 2*I.
void cancel_common_states(FlowStatement& flow) {
  std::vector<End> net;
  for (const int sign : {-1, 1}) {
    for (End& end : std::exchange(sign < 0 ? flow.sources : flow.targets, {})) {
      end.count *= sign;
      const auto same = std::ranges::find_if(
          net, [&](const End& one) { return one.state.text == end.state.text; });
      if (same == net.end()) {
        net.push_back(std::move(end));
      } else if (same->count += end.count; std::abs(same->count) > limits::moved_by_a_flow) {
        flow.span.fail("this flow moves too many at once", "move fewer");
      }
    }
  }
  for (const End& end : net) {
    if (end.count != 0) {
      (end.count < 0 ? flow.sources : flow.targets)
          .push_back({end.state, std::abs(end.count), end.array});
    }
  }
}

class FlowApplier {
 public:
  FlowApplier(std::vector<FlowStatement> written, std::vector<Statement>& statements)
      : written_(std::move(written)), statements_(statements) {}

  Flows apply(std::vector<Event>& events) {
    const std::vector<End> states = states_in_order();
    std::ranges::for_each(written_, cancel_common_states);
    Stages stages(written_, statements_);
    for (const FlowStatement& flow : written_) {
      add(flow, stages.split(flow));
    }
    for (const End& state : states) {
      define(state, stages.count(state.state.text));
    }
    const auto split_each = [&](std::vector<Statement>& list, bool only_remarks) {
      for (Statement& statement : std::exchange(list, {})) {
        only_remarks && !statement.is_remark()
            ? list.push_back(std::move(statement))
            : void(std::ranges::move(stages.split(statement), std::back_inserter(list)));
      }
    };
    split_each(statements_, true);
    for (Event& event : events) {
      split_each(event.assignments, false);
    }
    merge();
    return std::move(flows_);
  }

 private:
  /// As they are first named, with an array's entries in the order of their initial values.
  std::vector<End> states_in_order() {
    std::map<std::string, std::size_t> starts;
    std::map<std::string, const Statement*> others;
    for (const Statement& statement : statements_) {
      if (statement.kind == Statement::Kind::initial_value) {
        starts.emplace(statement.target.text, starts.size());
        descriptions_[statement.target.text] = statement.description;
      } else if (!statement.is_remark()) {
        others[statement.target.text] = &statement;
      }
    }
    std::map<std::string, Span> first_named;
    std::map<std::pair<std::size_t, std::size_t>, End> ordered;
    for (const FlowStatement& flow : written_) {
      for (const auto* ends : {&flow.sources, &flow.targets}) {
        for (End end : *ends) {
          const std::string& name = end.state.text;
          if (others.contains(name)) {
            reject_twice_given(end.state, *others.at(name));
          }
          if (!starts.contains(name)) {
            end.state.span.fail("the state '" + name + "' has no initial value",
                                "add a line `" + name + "(0) = ...`");
          }
          end.state.span =
              first_named.try_emplace(end.array.empty() ? name : end.array, end.state.span)
                  .first->second;
          ordered.try_emplace({end.state.span.offset, starts.at(name)}, end);
        }
      }
    }
    const auto values = std::views::values(ordered);
    return {values.begin(), values.end()};
  }

  [[noreturn]] static void reject_twice_given(const Syntax& name, const Statement& other) {
    const bool is_state = other.kind == Statement::Kind::state;
    name.span.fail(fmt::format("'{}' has {} on line {}, so it cannot have flows", name.text,
                               is_state ? "an equation" : "a value", other.target.span.line()),
                   is_state ? "give a state by flows or by an equation, not both"
                            : "flows join states; leave a side empty for a birth or a death");
  }

  void add(const FlowStatement& flow, const std::vector<FlowStatement>& parts) {
    std::vector<Syntax> named_rates;
    for (const FlowStatement& part : parts) {
      Flow one{part.name ? part.name->text : "", {}, part.rate, part.span};
      named_rates.insert(named_rates.end(), part.name ? 1 : 0, part.rate);
      for (const int sign : {-1, 1}) {
        for (const End& end : sign < 0 ? part.sources : part.targets) {
          one.changes.emplace_back(end.state.text, sign * end.count);
          const Syntax term =
              end.count == 1
                  ? part.rate
                  : chain_syntax(Syntax::Kind::product,
                                 {number_syntax(end.count, part.span), part.rate}, part.span);
          terms_[end.state.text].push_back(inverted_if(sign < 0, term));
        }
      }
      if (!one.changes.empty() || part.name) {
        flows_.all.push_back(std::move(one));
      }
    }
    if (flows_.all.size() > limits::flows) {
      flow.span.fail("a model may have " + counted(limits::flows, "flow") +
                         " at most, counting each label and stage",
                     "merge some groups");
    }
    if (flow.name) {
      added_.push_back({Statement::Kind::expression, *flow.name,
                        flow.stages > 1 ? named_rates[0] : flow.rate, flow.description,
                        flow.array});
    }
  }

  void define(const End& end, int stages) {
    const Span& span = end.state.span;
    const std::string& description = descriptions_[end.state.text];
    const auto add_state = [&](const std::string& name, const std::string& array) {
      added_.push_back({Statement::Kind::state, name_syntax(name, span),
                        chain_syntax(Syntax::Kind::sum, std::move(terms_[name]), span), description,
                        array});
      flows_.states.push_back(name);
    };
    if (stages == 0) {
      add_state(end.state.text, end.array);
      return;
    }
    std::vector<Syntax> parts;
    for (int stage = 1; stage <= stages; ++stage) {
      const std::string name = stage_name(end.state.text, stage);
      add_state(name, end.array.empty() ? "" : stage_name(end.array, stage));
      added_.push_back(
          {Statement::Kind::initial_value, name_syntax(name, span),
           stage == 1 ? name_syntax(end.state.text + "(0)", span) : number_syntax(0, span)});
      parts.push_back(name_syntax(name, span));
      flows_.stages[end.state.text].push_back(name);
    }
    added_.push_back({Statement::Kind::expression, end.state,
                      chain_syntax(Syntax::Kind::sum, std::move(parts), span), description,
                      end.array});
  }

  /// Each goes where it is written.
  void merge() {
    std::multimap<std::size_t, Statement> waiting;
    for (Statement& statement : added_) {
      const std::size_t offset = statement.target.span.offset;
      waiting.emplace(offset, std::move(statement));
    }
    const auto take_those_before = [&](std::size_t offset) {
      for (; !waiting.empty() && waiting.begin()->first < offset; waiting.erase(waiting.begin())) {
        statements_.push_back(std::move(waiting.begin()->second));
      }
    };
    for (Statement& statement : std::exchange(statements_, {})) {
      take_those_before(statement.target.span.offset);
      statements_.push_back(std::move(statement));
    }
    take_those_before(SIZE_MAX);
  }

  std::vector<FlowStatement> written_;
  std::vector<Statement>& statements_;
  std::vector<Statement> added_;
  std::map<std::string, std::string> descriptions_;  // the comments on the initial values
  std::map<std::string, std::vector<Syntax>> terms_;
  Flows flows_;
};

}  // namespace

Flows apply_flows(std::vector<FlowStatement> written, std::vector<Statement>& statements,
                  std::vector<Event>& events) {
  return written.empty() ? Flows{} : FlowApplier(std::move(written), statements).apply(events);
}

}  // namespace episweep
