// A fit's unknowns: those of [fit.priors], the pieces of its walks, and its weekdays' factors.
#pragma once

#include <list>
#include <optional>
#include <string>
#include <vector>

#include "host/sweep/sampling.hpp"
#include "host/sweep/sweep.hpp"

namespace episweep {

class PriorReader {
 public:
  /// `priors` is that table. The data's streams must have been read.
  PriorReader(const Value& priors, Problem& problem, Observations& data, const NameClaim& claim);

  /// As they are written, with a walk as one.
  [[nodiscard]] Names names() const;

  /// Once the data's times and the end are known. `lines` has the name of each stream's line.
  std::vector<Varied> unknowns(const Names& lines);

 private:
  struct Entry {
    std::string name;
    const Value* item;
    bool is_begun = false;
    std::optional<Varied> prior;  // of a walk's first piece
    std::optional<Walk> walk;
  };

  [[nodiscard]] Names names_in(const Value& item) const;
  void read(Entry& entry);
  void read_walk(Entry& entry, const Value& table);
  const Varied* prior_named(const std::string& name, const Span& use);
  const Varied* prior_in(const Value& number);
  /// Fails unless the unknown, or else the number, is above 0.
  static void check_sd(const Varied* named, double number, const Span& use);
  void add_pieces(Entry& entry, std::vector<Varied>& all);
  void add_weekdays(const Names& lines, std::vector<Varied>& all);

  const Value& priors_;
  Problem& problem_;
  const Model& model_;
  Observations& data_;
  std::list<Entry> entries_;
};

}  // namespace episweep
