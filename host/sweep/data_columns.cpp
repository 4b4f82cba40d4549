#include "host/sweep/data_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/sweep/data_doubts.hpp"

namespace episweep {
namespace {

class ColumnFinder {
 public:
  ColumnFinder(const Value& fit, const DataKeys& keys, const Model& model, const Names& unknowns,
               Names& warnings)
      : fit_(fit), keys_(keys), model_(model), unknowns_(unknowns), warnings_(warnings) {}

  DataColumns read(const SourcePtr& source, std::vector<Stream>& streams,
                   const std::vector<ColumnName>& names) {
    for (std::size_t i = 0; i < streams.size(); ++i) {
      add(streams[i].name, names[i], streams[i].first.span);
    }
    const SeriesTable table = opened(source, names);
    if (keys_.layout.across.empty() && std::ranges::count(headings_, keys_.layout.time) > 0) {
      fit_.require("time", "")
          .span.fail("this column is observed too", "name the column of times or dates");
    }
    for (std::size_t i = 0; i < streams.size(); ++i) {
      for (Syntax* part : streams[i].parts()) {
        part->kind == Syntax::Kind::name ? add_any_column(*part, names[i], table) : void();
      }
    }
    DataColumns found{table.read(headings_, warnings_), {}, {}};
    warnings_.push_back(warning_of_layout(table, found.series, fit_));
    if (keys_.layout.adds() || !keys_.indices.empty()) {
      found.series = table.by_time(found.series, picks_, warnings_);
    } else if (std::ranges::any_of(streams, &Stream::has_incidence)) {
      refuse_twins(table, found.series);
    }
    for (const ColumnPick& pick : picks_) {
      found.headings.push_back(headings_[pick.column]);
    }
    found.coverage.resize(picks_.size(), Coverage::own_row);
    mark("accumulate", Coverage::accumulated, found);
    mark("cumulative", Coverage::cumulative, found);
    return found;
  }

 private:
  /// Says which key would help, if a column is missing because the table is wide or long.
  [[nodiscard]] SeriesTable opened(const SourcePtr& source,
                                   const std::vector<ColumnName>& names) const {
    const auto wide = keys_.layout.across.empty() ? header_of_times(source, false) : std::nullopt;
    const auto has_times = [&] {
      try {
        return SeriesTable(source, keys_.layout, headings_).has(keys_.layout.time);
      } catch (const InputError&) {
        return false;
      }
    };
    if (wide && !has_times()) {
      fit_.require("time", "")
          .span.fail(fmt::format("the data have no such column, but line {} holds dates",
                                 span_of_line(source, wide->cells).line()),
                     fmt::format("if that is the header, give `across = \"{}\"` in its place",
                                 headings_[0]));
    }
    SeriesTable table(source, keys_.layout, headings_);
    for (const ColumnName& name : names) {
      if (keys_.indices.empty() && !name.indices.empty() && table.has(name.stem) &&
          !table.has(plain_name(name.stem, name.labels))) {
        span_of_line(source, table.header().cells)
            .fail(fmt::format("the table has no column '{}'", plain_name(name.stem, name.labels)),
                  fmt::format("if a column holds the labels of '{0}', name it in [fit], as in "
                              "`groups = {{ {0} = \"age\" }}`",
                              name.indices[0]));
      }
    }
    return table;
  }

  /// The heading, and the labels that choose its rows. A name may spell those out, as cases_child
  /// does.
  [[nodiscard]] std::optional<std::pair<std::string, Names>> resolved(
      const ColumnName& name) const {
    Names labels = name.labels;
    Names indices = name.indices;
    std::string stem = name.stem;
    Names keys(keys_.indices.size());
    for (std::size_t i = keys.size(); i-- > 0;) {
      if (const auto own = std::ranges::find(indices, keys_.indices[i]); own != indices.end()) {
        keys[i] = labels.begin()[own - indices.begin()];
        labels.erase(labels.begin() + (own - indices.begin()));
        indices.erase(own);
      }
      for (const std::string& label : model_.groups().labels(keys_.indices[i])) {
        const std::string ending = plain_name("", {label});
        if (stem.ends_with(ending) && stem != ending) {
          stem.resize(stem.size() - ending.size());
          keys[i] = label;
          break;
        }
      }
      if (keys[i].empty()) {
        return std::nullopt;
      }
    }
    return std::pair{plain_name(stem, labels), keys};
  }

  void add(const std::string& name, const ColumnName& parts, const Span& use) {
    const auto found = resolved(parts);
    if (!found) {
      use.fail(fmt::format("'{}' has a value for each label of '{}'", name,
                           joined(keys_.indices, "' and '")),
               "give this line that index, or add the rows up by a list in `where` in place of "
               "`groups`");
    }
    if (std::ranges::count(picks_, name, &ColumnPick::name) > 0) {
      return;
    }
    const auto column =
        static_cast<std::size_t>(std::ranges::find(headings_, found->first) - headings_.begin());
    headings_.resize(std::max(headings_.size(), column + 1), found->first);
    picks_.push_back({name, column, found->second});
    stems_.push_back(parts.stem);
  }

  /// A name is the model's if it can be, then a prior's, and only then a column's.
  void add_any_column(Syntax& use, const ColumnName& stream, const SeriesTable& table) {
    const std::string name = use.text;
    if (name == "t" || name == "pi" || name == "π" ||
        std::ranges::count(picks_, name, &ColumnPick::name) > 0) {
      return;
    }
    if (model_.find(name) != nullptr || std::ranges::count(unknowns_, name) > 0) {
      if (std::ranges::count(table.header().names, name) > 0 && name != keys_.layout.time &&
          warned_.insert(name).second) {
        warnings_.push_back(
            fmt::format("'{}' in [fit.observe] is the model's or a prior's, and not the data's "
                        "column of that name; to use the column, rename it",
                        name));
      }
      return;
    }
    if (name == keys_.layout.time) {
      use.span.fail("this is the column of times", "write `t`");
    }
    ColumnName parts{name, {}, {}};
    for (std::size_t i = 0; i < stream.indices.size(); ++i) {
      if (std::ranges::count(keys_.indices, stream.indices[i]) > 0) {
        parts.indices.push_back(stream.indices[i]);
        parts.labels.push_back(stream.labels[i]);
      }
    }
    const auto found = resolved(parts);
    if (!table.has(found ? found->first : name)) {
      Names known = table.header().names;
      std::ranges::transform(model_.definitions(), std::back_inserter(known), &Definition::name);
      const auto near = closest_name(name, known);
      use.span.fail("unknown name '" + name + "'",
                    (near ? "did you mean '" + *near + "'? If not, " : "") +
                        "give it a prior in [fit.priors], or a column in the data");
    }
    use.text = found ? plain_name(found->first, found->second) : name;
    add(use.text, parts, use.span);
  }

  /// Where another column tells the rows apart, the remedy is clear before any count is looked at.
  static void refuse_twins(const SeriesTable& table, const TimeSeries& series) {
    const auto twin = std::ranges::adjacent_find(series.times.values);
    const SeriesTable::Difference other =
        twin != series.times.values.end() ? table.difference_in(series) : SeriesTable::Difference{};
    if (!other.column.empty()) {
      const Span* cells = &series.times.cells.begin()[twin - series.times.values.begin()];
      const bool is_year = lower_case(other.column).find("year") != std::string::npos;
      cells[1].fail(
          fmt::format("line {} has this time too, which leaves no interval for an incidence",
                      cells[0].line()),
          is_year ? fmt::format("give `time = {{ year = \"{}\", week = \"{}\" }}` in [fit], or the "
                                "same with `month`",
                                other.column, series.times.name)
                  : fmt::format("choose the rows in [fit], as in `where = {{ \"{}\" = \"{}\" }}`, "
                                "add several by a list, or fit each label with `groups`",
                                other.column, other.example));
    }
  }

  void mark(std::string_view key, Coverage coverage, DataColumns& found) const {
    const Value* given = fit_.find(key);
    if (given == nullptr) {
      return;
    }
    for (const Value& item : one_or_more(*given)) {
      const std::string name = loose_heading(item.text());
      bool is_known = false;
      for (std::size_t i = 0; i < picks_.size(); ++i) {
        const std::string own = loose_heading(picks_[i].name);
        if (name == own || name == loose_heading(found.headings[i]) ||
            name == loose_heading(stems_[i])) {
          found.coverage[i] = coverage;
          is_known = true;
        }
      }
      if (!is_known) {
        item.span.fail("the fit uses no column '" + item.text() + "'",
                       suggestion(item.text(), headings_));
      }
    }
  }

  const Value& fit_;
  const DataKeys& keys_;
  const Model& model_;
  const Names& unknowns_;
  Names& warnings_;
  Names headings_;  // each once
  std::vector<ColumnPick> picks_;
  Names stems_;  // of those
  std::set<std::string> warned_;
};

}  // namespace

DataColumns read_data_columns(const SourcePtr& source, const Value& fit, const DataKeys& keys,
                              std::vector<Stream>& streams, const std::vector<ColumnName>& names,
                              const Model& model, const Names& unknowns, Names& warnings) {
  return ColumnFinder(fit, keys, model, unknowns, warnings).read(source, streams, names);
}

}  // namespace episweep
