#include "host/sweep/sweep_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cstdint>
#include <filesystem>
#include <iterator>
#include <limits>
#include <map>
#include <memory>
#include <ranges>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/design/draws.hpp"
#include "host/model/binding.hpp"
#include "host/support/embedded.hpp"
#include "host/support/errors.hpp"
#include "host/support/options.hpp"
#include "host/sweep/axis.hpp"
#include "host/sweep/dated_values.hpp"
#include "host/sweep/fit_table.hpp"
#include "host/sweep/scenarios.hpp"
#include "host/sweep/store_table.hpp"

namespace episweep {
namespace {

/// Labels become netCDF names and spreadsheet cells, where a leading = or @ would be a formula.
void check_label(const std::string& name, const Span& span) {
  const auto is_plain = [](unsigned char c) { return c >= ' ' && c != '/' && c != 127; };
  const auto first = name.empty() ? 0 : static_cast<unsigned char>(name[0]);
  if ((std::isalnum(first) == 0 && first < 128) || name.ends_with(' ') ||
      name.size() > limits::name_bytes || !std::ranges::all_of(name, is_plain)) {
    span.fail("'" + name + "' cannot be a name in a result file",
              "start with a letter or a digit, leave out /, and keep to 200 bytes");
  }
}

class SweepReader {
 public:
  explicit SweepReader(const SweepSources& sources)
      : sources_(sources), root_(parse_toml(sources.sweep)) {}

  Sweep read(const Overrides& overrides) {
    reject_missing_header("time", {"start", "end"});
    reject_missing_header("solver", solver_keys());
    reject_missing_header("store", {"rows", "targets"});
    root_.allow_only({"model", "time", "solver", "set", "grid", "scenarios", "sample", "outputs",
                      "trajectories", "fit", "title", "labels", "baseline", "store", "replicates",
                      "controls"});
    sweep_.source = sources_.sweep;
    read_model();
    read_time();
    read_fixed();
    read_fit();
    read_solver_table();
    read_scenarios();
    const Value* controls = root_.find("controls");
    if (controls != nullptr) {
      read_controls(*controls, sweep_, [&](const Value& item) { return claim_control(item); });
    }
    read_grid(overrides.is_searched);
    read_sample(overrides.seed);
    read_replicates(overrides.replicate_seed ? overrides.replicate_seed : overrides.seed);
    apply(overrides);
    if (controls != nullptr) {
      number_schedules(*controls, sweep_);
      const auto kept = sources_.files.find(schedules_file);
      follow_schedules(sweep_, kept != sources_.files.end() ? kept->second : "");
    }
    list_inputs();
    if (const Value* baseline = root_.find("baseline")) {
      read_baseline(*baseline, sweep_);
    }
    // A walk's own name is free for its trajectory.
    for (const Walk& walk : problem_.walks) {
      file_names_.erase(walk.name);
    }
    read_trajectories();
    for (const Walk& walk : problem_.walks) {
      file_names_.try_emplace(walk.name, "a walk");
      claim_file_name(walk.name + "_time", model().at(walk.name).span, "the times of a walk");
    }
    if (controls != nullptr) {
      save_controls(controls->key_span);
    }
    read_outputs();
    read_labels();
    if (const Value* store = root_.find("store")) {
      read_store_table(*store, sweep_);
      for (const char* name :
           std::span(names_of_summaries).first(sweep_.store.rows ? 0 : names_of_summaries.size())) {
        claim_file_name(name, store->key_span, "a part of the summaries");
      }
    }
    return std::move(sweep_);
  }

 private:
  [[nodiscard]] const Model& model() const { return *problem_.model; }

  [[nodiscard]] const std::vector<Value>& section(std::string_view name) const {
    static const std::vector<Value> nothing;
    return root_.find(name) != nullptr ? root_.find(name)->table() : nothing;
  }

  void claim_file_name(const std::string& name, const Span& span, const std::string& role) {
    const auto [place, added] = file_names_.try_emplace(name, role);
    if (!added) {
      span.fail(fmt::format("'{}' would name both {} and {} in the result file", name,
                            place->second, role),
                "rename one of them");
    }
  }

  std::string claim_varied(const std::string& spelling, const Span& span,
                           const std::string& where) {
    std::string name = model().settable(spelling, span).name;
    const auto [place, added] = given_in_.try_emplace(name, where);
    if (!added) {
      span.fail(
          fmt::format("'{}' is given in {} and again in {}", name, place->second, where),
          place->second == "[scenarios]"
              ? fmt::format("keep one of them, or give the scenario a formula such as \"0.5*{}\"",
                            name)
              : "keep one of them");
    }
    if (given_in_.size() > problem_.fixed.size() + limits::inputs) {
      span.fail(fmt::format("a sweep may vary {} parameters at most", limits::inputs), "fix some");
    }
    claim_file_name(name, span, "a parameter of " + where);
    return name;
  }

  /// A scenario or [set] may hold it.
  std::string claim_control(const Value& item) {
    std::string name = model().settable(item.key, item.key_span).name;
    if (std::exchange(given_in_[name], "[controls]") == "[controls]") {
      item.key_span.fail("'" + name + "' is given twice", "keep one of them");
    }
    return name;
  }

  void multiply_rows(double count, const Span& span) {
    rows_ *= count;
    if (rows_ > static_cast<double>(limits::rows)) {
      span.fail(fmt::format("this makes {:.3g} rows, more than the limit of 1e15", rows_),
                "take fewer points, or sample in place of a grid");
    }
  }

  void read_model() {
    const Calendar calendar = count_days(root_);
    const Value& name = root_.require("model", "\"dengue\"");
    SourcePtr source = sources_.model ? sources_.model : find_model(name.text(), sources_.folder);
    if (!source) {
      name.span.fail("there is no shipped model or file '" + name.text() + "'",
                     model_remedy(name.text(), sources_.folder));
    }
    problem_.model = std::make_shared<const Model>(std::move(source), sources_.files, calendar);
  }

  void reject_missing_header(const std::string& table, const Names& keys) const {
    for (const std::string& key : keys) {
      if (const Value* stray = root_.find(key)) {
        stray->key_span.fail("'" + key + "' stands outside its table",
                             "put it under a line `[" + table + "]`");
      }
    }
  }

  void read_time() {
    if (root_.find("time") == nullptr && model().states().empty() && root_.find("fit") == nullptr) {
      return;
    }
    if (const Value* time = root_.find("time")) {
      time->allow_only({"start", "end"});
      problem_.start = problem_.end =
          time->find("start") != nullptr ? time->find("start")->number() : 0;
    }
    try {
      (void)root_.require("time", "{ end = 100 }").require("end", "100");
    } catch (const InputError& error) {
      problem_.missing_end = error;
      return;
    }
    const Value& end = *root_.find("time")->find("end");
    problem_.end = end.number();
    check_span(problem_, end.span);
  }

  [[nodiscard]] SourcePtr open_table(const Value& path, bool of_draws) const {
    if (is_inline_text(path.text(), sources_.folder)) {
      return make_source(of_draws ? "the table of draws" : "the data", path.text());
    }
    if (sources_.table) {
      return sources_.table;
    }
    // A copy of a shipped study finds the shipped data too, until it is given its own.
    const std::filesystem::path file = sources_.folder / path.text();
    std::error_code unknown;
    if (const auto shipped = embedded_text("sweeps/" + path.text());
        shipped && (sources_.is_shipped || !std::filesystem::exists(file, unknown))) {
      return make_source(path.text(), *shipped);
    }
    return of_draws ? sources_.read_draws(file) : read_table(file, "data table");
  }

  void read_fit() {
    const Value* fit = root_.find("fit");
    if (fit == nullptr) {
      return;
    }
    for (const std::string key : {"grid", "scenarios", "sample"}) {
      if (root_.find(key) != nullptr) {
        root_.find(key)->key_span.fail(
            "a fit has no [" + key + "]",
            R"(fit first, and then sweep with design = "posterior" in another file)");
      }
    }
    file_names_.insert({{"chain", "the dimension of chains"}, {"draw", "the dimension of draws"}});
    read_fit_table(
        *fit, root_.find("outputs"), sweep_,
        [&](const std::string& name, const Span& span) {
          return claim_varied(name, span, "[fit.priors]");
        },
        [&](const Value& path) { return open_table(path, false); });
    for (const Varied& prior : sweep_.design.sampling->varied) {
      if (!given_in_.contains(prior.name)) {
        claim_file_name(prior.name, fit->key_span, "a name of [fit.priors]");
      }
    }
    for (const Stream& stream : sweep_.fit->streams) {
      check_label(stream.name, stream.first.span);
    }
  }

  void read_solver_table() {
    Entries entries;
    if (const Value* solver = root_.find("solver")) {
      solver->allow_only(solver_keys());
    }
    for (const Value& item : section("solver")) {
      if (item.key == "mixed") {
        entries[item.key] = {item.boolean() ? "true" : "false", item.span};
        continue;
      }
      entries[item.key] = item.kind == Value::Kind::text
                              ? Entry{item.text(), item.text_span()}
                              : Entry{number_text(item.number()), item.span};
    }
    problem_.solver = read_solver(entries, problem_.span());
    if (sweep_.fit && problem_.solver.precision != Precision::float64) {
      entries["precision"].span.fail("a likelihood needs more digits than float32 has",
                                     "remove this");
    }
    if (sweep_.fit && problem_.solver.is_random()) {
      entries["method"].span.fail(
          "a fit needs a method without chance",
          R"(remove this, and then sweep its draws with design = "posterior" and this method)");
    }
    if (problem_.solver.method->hands_over()) {
      file_names_["method"] = "the method that solved each row";
    }
  }

  void read_fixed() {
    for (const Value& item : section("set")) {
      const std::string& name = model().settable(item.key, item.key_span).name;
      if (!problem_.fixed.try_emplace(name, item.number()).second) {
        item.key_span.fail("'" + name + "' is given twice", "keep one of them");
      }
      given_in_[name] = "[set]";
    }
  }

  void read_scenarios() {
    for (const Value& item : section("scenarios")) {
      check_label(item.key, item.key_span);
      add_scenario(item, sweep_);
    }
    for (const auto& name : sweep_.design.scenario_inputs()) {
      given_in_.try_emplace(name, "[scenarios]");
    }
    if (!sweep_.design.scenarios.empty()) {
      file_names_["scenario"] = "the axis of scenarios";
      rows_ = static_cast<double>(sweep_.design.scenarios.size());
    }
  }

  void read_grid(bool is_searched) {
    std::uint64_t points = 1;
    for (const Value& item : section("grid")) {
      if (sweep_.design.grid.size() == limits::axes) {
        item.key_span.fail(fmt::format("a grid may have {} axes at most", limits::axes),
                           "vary the rest in [sample]");
      }
      const std::string name = claim_varied(item.key, item.key_span, "[grid]");
      sweep_.design.grid.push_back(
          is_searched ? read_searched_axis(name, item, limits::searched_points / points)
                      : read_axis(name, item, limits::rows));
      multiply_rows(static_cast<double>(sweep_.design.grid.back().rule.count), item.span);
      points *= sweep_.design.grid.back().rule.count;
    }
  }

  void read_sample(std::optional<std::uint64_t> seed) {
    const Value* sample = root_.find("sample");
    if (sample == nullptr) {
      return;
    }
    claim_file_name("sample", sample->key_span, "the dimension of samples");
    // The scenarios that do not set a fitted parameter keep its draws.
    const Value* design = sample->find("design");
    for (const std::string& name : sweep_.design.scenario_inputs()) {
      const auto sets_it = [&](const Scenario& scenario) { return scenario.values.contains(name); };
      if (design != nullptr && design->literal == "posterior" && !problem_.fixed.contains(name) &&
          given_in_[name] != "[controls]" &&
          !std::ranges::all_of(sweep_.design.scenarios, sets_it)) {
        given_in_.erase(name);
      }
    }
    const auto claim = [&](const std::string& name, const Span& span) {
      return claim_varied(name, span, "[sample]");
    };
    const auto open = [&](const Value& path) { return open_table(path, true); };
    const Sampling& sampling = sweep_.design.sampling.emplace(
        read_sampling(*sample, problem_, claim, open, given_in_, seed));
    multiply_rows(static_cast<double>(sampling.count) * sampling.group(), sample->key_span);
  }

  void read_replicates(std::optional<std::uint64_t> seed) {
    const Value* table = root_.find("replicates");
    if (!problem_.solver.is_random()) {
      if (table != nullptr) {
        table->key_span.fail("without chance, all replicates would be the same",
                             R"(under [solver], write method = "gillespie")");
      }
      return;
    }
    const Span& span = (table != nullptr ? table : root_.find("solver"))->key_span;
    Replicates& replicates = sweep_.design.replicates.emplace();
    if (table != nullptr) {
      table->allow_only({"count", "seed"});
      replicates.count = table->require("count", "10000").whole(1, limits::rows);
      if (const Value* written = table->find("seed")) {
        replicates.seed = written->whole(0, std::numeric_limits<std::int64_t>::max());
      }
    }
    replicates.seed = seed.value_or(replicates.seed);
    claim_file_name("replicate", span, "the dimension of replicates");
    multiply_rows(static_cast<double>(replicates.count), span);
  }

  void apply(const Overrides& overrides) {
    Assignments given;
    for (const auto& text : overrides.assignments) {
      const auto [name, value] = read_assignment(model(), text);
      const auto place = given_in_.find(name);
      if (place != given_in_.end() && place->second != "[set]" && place->second != "[scenarios]" &&
          place->second != "[controls]") {
        span_of(option("set"), text)
            .fail("the sweep varies '" + name + "' in " + place->second,
                  "remove it there to fix its value");
      }
      given[name] = problem_.fixed[name] = value;
    }
    for (const auto& [name, value] : given) {
      sweep_.overrides.push_back(name + "=" + number_text(value));
    }
    if (overrides.seed && sweep_.fit) {
      sweep_.design.sampling->seed = *overrides.seed;
    }
  }

  void list_inputs() {
    const Design& design = sweep_.design;
    const RowInputs middle = Draws(design).row(design.rows() / 2);
    const std::size_t from_scenarios = design.scenario_inputs().size();
    for (const std::string& name : design.inputs()) {
      const std::size_t place = problem_.inputs.size();
      problem_.inputs.push_back({name, middle[place], place < from_scenarios});
      problem_.stream = name == stream_input ? std::optional(place) : std::nullopt;
    }
  }

  void add_output(std::vector<Output>& list, const std::string& name, const Span& span,
                  const Syntax& expression, const std::string& role) {
    claim_file_name(name, span, role);
    add_outputs(list, model(), name, expression);
    for (const std::string& index : list.back().indices) {
      if (indices_.insert(index).second) {
        claim_file_name(index, expression.span, "an index of groups");
      }
    }
  }

  void add_written_output(std::vector<Output>& list, const Value& item, const std::string& role) {
    check_label(item.key, item.key_span);
    add_output(list, item.key, item.key_span, parse_expression(item.text_span()), role);
  }

  void read_outputs() {
    for (const Value& item : section("outputs")) {
      add_written_output(problem_.outputs, item, "an output");
    }
    if (root_.find("outputs") != nullptr || sweep_.fit) {
      return;
    }
    for (const auto& name : model().usual_names()) {
      const Span& span = model().at(name).span;
      add_output(problem_.outputs, "final_" + name, span,
                 call_syntax("final", name_syntax(name, span)), "a default output");
    }
  }

  void claim_times(const Span& span) {
    claim_file_name("time", span, "the axis of times");
    if (model().calendar().start) {
      claim_file_name("date", span, "the dates of the saved times");
    }
  }

  void save_each(const Names& names) {
    for (const std::string& name : names) {
      const Span& span = model().at(name).span;
      add_output(problem_.trajectories, name, span, name_syntax(name, span), "a trajectory");
    }
  }

  /// Without [trajectories], the states are saved beside them, of the first few samples.
  void save_controls(const Span& span) {
    constexpr int intervals = 200;
    constexpr std::uint64_t kept_samples = 100;
    if (problem_.times.empty()) {
      claim_times(span);
      save_each(model().usual_names());
      for (int i = 0; i <= intervals; ++i) {
        problem_.times.push_back(std::lerp(problem_.start, problem_.end, i / double{intervals}));
      }
      if (sweep_.design.samples() > kept_samples) {
        claim_file_name("kept_sample", span, "the dimension of kept samples");
        sweep_.design.keep = kept_samples;
      }
    }
    for (const Control& control : sweep_.controls) {
      if (std::ranges::count(problem_.trajectories, control.name, &Output::name) == 0) {
        save_each({control.name});
      }
    }
    check_times(problem_, span);
  }

  void read_trajectories() {
    const Value* table = root_.find("trajectories");
    if (table == nullptr) {
      return;
    }
    if (problem_.missing_end) {
      throw InputError(*problem_.missing_end);
    }
    claim_times(table->key_span);
    const Names keys{"save", "times", "keep"};
    for (const Value& item : table->table()) {
      if (item.key == "save") {
        read_saved_names(item);
      } else if (item.kind == Value::Kind::text && std::ranges::count(keys, item.key) == 0) {
        add_written_output(problem_.trajectories, item, "a trajectory");
      } else if (std::ranges::count(keys, item.key) == 0) {
        item.key_span.fail("unknown key '" + item.key + "' in 'trajectories'",
                           suggestion(item.key, keys));
      }
    }
    if (problem_.trajectories.empty()) {
      save_each(model().usual_names());
    }
    const Value& times = table->require("times", "{ from = 0, to = 10, count = 101 }");
    const Axis axis = read_axis("times", times, limits::saved_values_a_row);
    for (std::uint64_t i = 0; i < axis.rule.count; ++i) {
      problem_.times.push_back(axis.at(i));
    }
    check_times(problem_, times.span);
    if (const Value* keep = table->find("keep")) {
      Design& design = sweep_.design;
      if (!design.sampling && !design.replicates) {
        keep->key_span.fail("'keep' counts samples, and the sweep has no [sample]", "remove it");
      }
      claim_file_name(design.sampling ? "kept_sample" : "kept_replicate", keep->key_span,
                      "the dimension of kept samples");
      const std::uint64_t each = design.sampling ? design.rows_a_draw() : 1;
      design.keep = std::min(keep->whole(1, limits::rows), design.samples() / each) * each;
    }
  }

  void read_saved_names(const Value& list) {
    for (const Value& item : list.list()) {
      const std::string text = normal_name(item.text());
      const std::string name =
          text.substr(0, text.ends_with(']') ? text.find('[') : std::string::npos);
      const Syntax saved = model().or_whole_array(
          name == text ? name_syntax(name, item.text_span()) : parse_expression(item.text_span()));
      if ((!is_name(name) && model().find(name) == nullptr) || name.ends_with(')') ||
          saved.kind != Syntax::Kind::name) {
        item.span.fail("'save' lists states and named expressions",
                       "for anything else add a line `NAME = \"" + text + "\"`");
      }
      const Elements elements = model().groups().elements(saved);
      if (!elements.indices.empty() && elements.indices.size() < saved.subscripts.size()) {
        item.span.fail("'save' lists whole arrays and single entries",
                       "for a part of an array add a line `NAME = '" + text + "'`");
      }
      add_output(problem_.trajectories,
                 elements.indices.empty() ? elements.all[0].expression.text : name, item.span,
                 saved, "a trajectory");
    }
  }

  void read_labels() {
    sweep_.title = root_.find("title") != nullptr ? root_.find("title")->text() : "";
    Names known{"time"};
    std::ranges::copy(std::views::keys(file_names_), std::back_inserter(known));
    if (sweep_.fit) {
      std::ranges::transform(sweep_.fit->streams, std::back_inserter(known), &Stream::name);
      std::ranges::transform(sweep_.fit->targets, std::back_inserter(known),
                             [](const FitTarget& target) { return normal_name(target.name); });
    }
    for (const Value& item : section("labels")) {
      const std::string key = normal_name(item.key);
      const std::string name = std::ranges::count(known, key) > 0 ? key : without_subscripts(key);
      if (std::ranges::count(known, name) == 0 && model().find(name) == nullptr) {
        item.key_span.fail("there is no output, trajectory or parameter '" + name + "' to label",
                           suggestion(name, known, "remove this line"));
      }
      sweep_.labels[name] = item.text();
    }
  }

  const SweepSources& sources_;
  Value root_;
  Sweep sweep_;
  Problem& problem_ = sweep_.problem;
  double rows_ = 1;
  std::set<std::string> indices_;  // that are dimensions of the result
  std::map<std::string, std::string> given_in_;
  std::map<std::string, std::string> file_names_{
      {"status", "the rows' status"}, {std::string(bookkeeping_group), "the bookkeeping group"}};
};

}  // namespace

Sweep read_sweep(const SweepSources& sources, const Overrides& overrides) {
  return SweepReader(sources).read(overrides);
}

}  // namespace episweep
