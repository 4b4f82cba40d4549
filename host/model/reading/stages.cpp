#include "host/model/reading/stages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "host/support/limits.hpp"

namespace episweep {
namespace {

/// if(left < right, then, otherwise)
Syntax if_below(Syntax left, Syntax right, Syntax then, Syntax otherwise) {
  const Span span = left.span;
  Syntax condition{
      Syntax::Kind::comparison, 0, "<", {std::move(left), std::move(right)}, false, span};
  return {Syntax::Kind::call,
          0,
          "if",
          {std::move(condition), std::move(then), std::move(otherwise)},
          false,
          span};
}

/// value*stage/state
Syntax in_proportion(const Syntax& value, const std::string& state, int stage) {
  return chain_syntax(Syntax::Kind::product,
                      {value, name_syntax(stage_name(state, stage), value.span),
                       inverted_if(true, name_syntax(state, value.span))},
                      value.span);
}

FlowStatement::End at_stage(FlowStatement::End end, int stage) {
  end.state.text = stage_name(end.state.text, stage);
  return end;
}

}  // namespace

Stages::Stages(const std::vector<FlowStatement>& flows, const std::vector<Statement>& statements) {
  for (const FlowStatement& flow : flows) {
    if (flow.stages == 0) {
      if (flow.name) {
        expressions_[flow.name->text] = flow.rate;
      }
      continue;
    }
    if (flow.sources.size() != 1 || flow.sources[0].count != 1) {
      flow.span.fail("a flow in stages takes one person from one state",
                     "write it as `E -> I: sigma*E in 3 stages`");
    }
    const std::string& state = flow.sources[0].state.text;
    if (const int count = counts_.try_emplace(state, flow.stages).first->second;
        count != flow.stages) {
      flow.span.fail(fmt::format("another flow has split '{}' into {}", state,
                                 counted(static_cast<std::size_t>(count), "stage")),
                     "give both the same number, or only one of them stages");
    }
  }
  std::erase_if(counts_, [](const auto& entry) { return entry.second == 1; });
  for (const Statement& statement : statements) {
    if (statement.kind == Statement::Kind::expression && !counts_.empty()) {
      expressions_[statement.target.text] = statement.value;
    }
  }
}

/// The rate with one factor of the state, in each of its terms, replaced.
std::optional<Syntax> Stages::with_factor(const Syntax& rate, const std::string& state,
                                          const std::string& stage, int depth) {
  Syntax result = rate;
  const auto replace = [&](Syntax& part) {
    auto found = depth < limits::definition_depth ? with_factor(part, state, stage, depth + 1)
                                                  : std::nullopt;
    if (found) {
      part = inverted_if(part.inverted, std::move(*found));
    }
    return found || (part.kind == Syntax::Kind::number && part.number == 0);
  };
  bool has_factor = false;
  if (rate.kind == Syntax::Kind::name && rate.text == state) {
    return name_syntax(stage, rate.span);
  }
  if (rate.kind == Syntax::Kind::name && expressions_.contains(rate.text) &&
      without_factor_.emplace(rate.text, state).second) {
    result = expressions_.at(rate.text);
    if (has_factor = replace(result); has_factor) {
      without_factor_.erase({rate.text, state});
    }
  } else if (rate.kind == Syntax::Kind::product) {
    for (Syntax& factor : result.operands) {
      has_factor = has_factor || (!factor.inverted && replace(factor));
    }
  } else if (rate.kind == Syntax::Kind::sum ||
             (rate.kind == Syntax::Kind::call && rate.text == "if" && rate.operands.size() == 3)) {
    has_factor = true;
    for (Syntax& term :
         std::span(result.operands).subspan(rate.kind == Syntax::Kind::sum ? 0 : 1)) {
      has_factor = has_factor && replace(term);
    }
  }
  return has_factor ? std::optional(std::move(result)) : std::nullopt;
}

bool Stages::depends_on(const Syntax& rate, const std::string& state, std::set<std::string>& seen,
                        int depth) const {
  const auto in = [&](const Syntax& part) {
    return depth < limits::definition_depth && depends_on(part, state, seen, depth + 1);
  };
  if (rate.kind != Syntax::Kind::name) {
    return std::ranges::any_of(rate.operands, in);
  }
  return rate.text == state || (expressions_.contains(rate.text) && seen.insert(rate.text).second &&
                                in(expressions_.at(rate.text)));
}

Syntax Stages::share_of(const Syntax& rate, const std::string& state, int stage) {
  const Syntax zero = number_syntax(0, rate.span);
  auto found = with_factor(rate, state, stage_name(state, stage));
  // A rate that goes on when the state is empty takes the first stage below zero.
  return found ? std::move(*found)
               : if_below(zero, name_syntax(state, rate.span), in_proportion(rate, state, stage),
                          stage == 1 ? rate : zero);
}

std::vector<FlowStatement> Stages::through_stages(const FlowStatement& flow) {
  const FlowStatement::End& source = flow.sources[0];
  std::vector<FlowStatement> parts;
  for (int stage = 1; stage <= flow.stages; ++stage) {
    const auto own =
        with_factor(flow.rate, source.state.text, stage_name(source.state.text, stage));
    if (std::set<std::string> seen; !own || depends_on(*own, source.state.text, seen)) {
      flow.rate.span.fail(fmt::format("a flow in stages needs a rate that is proportional to '{}'",
                                      source.state.span.text()),
                          "write it as that state times something which does not depend on it");
    }
    FlowStatement& part = parts.emplace_back(flow);
    part.sources = {at_stage(source, stage)};
    part.rate = chain_syntax(Syntax::Kind::product,
                             {number_syntax(flow.stages, flow.rate.span), *own}, flow.rate.span);
    if (stage < flow.stages) {
      part.name.reset();
      part.targets = {at_stage(source, stage + 1)};
    }
  }
  return parts;
}

std::vector<FlowStatement> Stages::split(const FlowStatement& flow) {
  std::vector<FlowStatement> parts{flow};
  for (FlowStatement::End& target : parts[0].targets) {
    target = count(target.state.text) > 0 ? at_stage(target, 1) : target;
  }
  if (flow.stages > 1) {
    return through_stages(parts[0]);
  }
  for (std::size_t i = 0; i < flow.sources.size(); ++i) {
    const FlowStatement::End& source = flow.sources[i];
    if (count(source.state.text) == 0) {
      continue;
    }
    if (source.count > 1 || parts.size() > 1) {
      flow.span.fail("a flow may take only one person from the states that have stages",
                     "write the stages out as states of their own");
    }
    parts.resize(static_cast<std::size_t>(count(source.state.text)), FlowStatement(parts[0]));
    for (int stage = 0; FlowStatement & part : parts) {
      part.sources[i] = at_stage(source, ++stage);
      part.rate = share_of(flow.rate, source.state.text, stage);
    }
  }
  return parts;
}

std::vector<Statement> Stages::split(const Statement& statement) const {
  const std::string& state = statement.target.text;
  const int stages =
      statement.kind == Statement::Kind::infections ? std::min(count(state), 1) : count(state);
  std::vector<Statement> parts(static_cast<std::size_t>(std::max(stages, 1)), statement);
  const Syntax& value = statement.value;
  const Syntax all = name_syntax(state, value.span);
  for (int stage = 1; stage <= stages; ++stage) {
    Statement& part = parts[static_cast<std::size_t>(stage - 1)];
    part.target.text = stage_name(state, stage);
    if (statement.kind == Statement::Kind::disease_free && stage > 1) {
      part.value = number_syntax(0, value.span);
    } else if (!statement.is_remark()) {
      const Syntax gain =
          chain_syntax(Syntax::Kind::sum, {value, inverted_if(true, all)}, value.span);
      part.value =
          if_below(value, all, in_proportion(value, state, stage),
                   stage == 1 ? chain_syntax(Syntax::Kind::sum, {part.target, gain}, value.span)
                              : part.target);
    }
  }
  return parts;
}

}  // namespace episweep
