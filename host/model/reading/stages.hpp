// `in N stages` splits a state into hidden ones, and its name then means their sum.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "host/model/reading/statements.hpp"

namespace episweep {

/// No user's name can be the same. Stages count from 1.
inline std::string stage_name(const std::string& state, int stage) {
  return state + "." + std::to_string(stage);
}

/// Rewrites flows, statements and events that are free of indices.
class Stages {
 public:
  /// Each flow's sources and targets must have no state in common.
  Stages(const std::vector<FlowStatement>& flows, const std::vector<Statement>& statements);

  /// 0 if the state is not split.
  [[nodiscard]] int count(const std::string& state) const {
    return counts_.contains(state) ? counts_.at(state) : 0;
  }

  /// The flows between stages that stand for one. Those that move people on to the next stage have
  /// no name.
  std::vector<FlowStatement> split(const FlowStatement& flow);

  /// What a remark on a state, or an event's assignment to it, says of its stages.
  [[nodiscard]] std::vector<Statement> split(const Statement& statement) const;

 private:
  std::optional<Syntax> with_factor(const Syntax& rate, const std::string& state,
                                    const std::string& stage, int depth = 0);
  [[nodiscard]] bool depends_on(const Syntax& rate, const std::string& state,
                                std::set<std::string>& seen, int depth = 0) const;
  Syntax share_of(const Syntax& rate, const std::string& state, int stage);
  std::vector<FlowStatement> through_stages(const FlowStatement& flow);

  std::map<std::string, int> counts_;
  std::map<std::string, Syntax> expressions_;
  std::set<std::pair<std::string, std::string>> without_factor_;  // an expression, and a state
};

}  // namespace episweep
