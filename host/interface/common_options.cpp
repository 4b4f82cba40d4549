#include "host/interface/common_options.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "host/run/describe.hpp"
#include "host/support/options.hpp"

namespace episweep {
namespace {

using Count = Option::Count;

std::string flag_for(std::string key) {
  std::ranges::replace(key, '_', '-');
  return "--" + key;
}

std::string method_choices() {
  Names names = method_names();
  names.front() += " (default)";
  return in_words(names, "or");
}

std::vector<int> read_devices(const Arguments& arguments) {
  std::vector<int> devices;
  for (const Span& item : arguments.list("--devices")) {
    const double number = parse_number(item.text()).value_or(-1);
    if (number < 0 || number > 1e4 || number != std::floor(number) ||
        std::ranges::count(devices, static_cast<int>(number)) > 0) {
      item.fail("expected a GPU's number, once", "count from 0, as `episweep doctor` lists them");
    }
    devices.push_back(static_cast<int>(number));
  }
  return devices;
}

}  // namespace

Option set_option() {
  return {"--set", "NAME=VALUE", "Change a parameter or an initial value; repeatable",
          Count::repeatable};
}

Options model_options() {
  return {{"MODEL", "", "A shipped model's name, or a model file", Count::required},
          set_option(),
          {"--start", "T", "The start time (default 0), or a date from which t counts days"}};
}

Options solver_options(const Names& except) {
  static const std::map<std::string, std::pair<std::string, std::string>> help{
      {"method", {"NAME", method_choices()}},
      {"rtol", {"X", "Relative tolerance (default 1e-8; 1e-5 in float32)"}},
      {"atol", {"X", "Absolute tolerance (default: none, so small states keep their digits)"}},
      {"order", {"K", "The order of msdtm (default: chosen for the tolerance)"}},
      {"step", {"H", "A fixed step; rk4 and nsfd need one"}},
      {"nsfd_rate", {"Q", "q in nsfd's denominator function (exp(q*h) - 1)/q"}},
      {"precision", {"TYPE", "float64 (default) or float32"}},
      {"mixed", {"true|false", "Take the high terms of msdtm in float32 (default: where faster)"}},
      {"max_steps", {"N", "The most steps to take (default 1000000)"}},
      {"max_step", {"H", "The longest adaptive step (default: span/50 if the rates use t)"}}};
  Options options;
  for (const auto& key : solver_keys()) {
    if (std::ranges::count(except, key) == 0) {
      options.push_back({flag_for(key), help.at(key).first, help.at(key).second});
    }
  }
  return options;
}

Options sweep_options() {
  return {
      {"SWEEP", "", "A sweep file, a shipped study's name, or a result to repeat", Count::required},
      set_option(),
      {"--seed", "N", "Replace the seeds of [sample] and [replicates], or of a search"}};
}

Option result_option() { return {"RESULT", "", "A result file", Count::required}; }

Option where_option() {
  return {"--where", "AXIS=VALUE", "Only this value of an axis; repeatable", Count::repeatable};
}

Assignments read_settings(const Arguments& arguments, const Model& model) {
  Assignments settings;
  for (const auto& text : arguments.all("--set")) {
    const auto [name, value] = read_assignment(model, text);
    settings[name] = value;
  }
  return settings;
}

Problem read_single_row(const Arguments& arguments, const Context& context) {
  const Calendar calendar{arguments.has("--start") ? iso_date(arguments.span("--start"))
                                                   : std::nullopt};
  const auto model =
      std::make_shared<const Model>(load_model(arguments.text("MODEL"), calendar, context));
  const auto time = [&](const std::string& flag, double otherwise) {
    return arguments.has(flag) ? number_or_date(arguments.span(flag), calendar) : otherwise;
  };
  Problem problem = problem_at(model, read_settings(arguments, *model));
  problem.start = time("--start", 0);
  problem.end = time("--end", problem.start);
  check_span(problem, span_of("--end", arguments.text("--end", "")));
  return problem;
}

Entries read_solver_flags(const Arguments& arguments) {
  Entries entries;
  for (const auto& key : solver_keys()) {
    if (arguments.has(flag_for(key))) {
      entries[key] = {arguments.text(flag_for(key)), arguments.span(flag_for(key))};
    }
  }
  return entries;
}

Overrides read_overrides(const Arguments& arguments) {
  Overrides overrides{arguments.all("--set"), {}};
  if (arguments.has("--seed")) {
    overrides.seed = arguments.whole("--seed", 0, std::numeric_limits<std::int64_t>::max());
  }
  return overrides;
}

Sweep read_sweep_argument(const Arguments& arguments, const Context& context, bool is_searched) {
  Overrides overrides = read_overrides(arguments);
  overrides.is_searched = is_searched;
  Sweep sweep = load_sweep(arguments.text("SWEEP"), overrides, context);
  if (sweep.fit) {
    throw InputError("'" + sweep.source->name +
                     "' is a fit, since it has [fit]; give it to `episweep fit`");
  }
  if (!sweep.controls.empty() && sweep.schedules.empty()) {
    throw InputError(
        "'" + sweep.source->name +
        "' has [controls], and no schedules for them yet; give it to `episweep control`");
  }
  return sweep;
}

std::optional<Target> read_backend(const Arguments& arguments) {
  const std::string name = arguments.choice("--backend", {"auto", "cpu", "cuda"});
  if (name == "auto") {
    return std::nullopt;
  }
  return name == "cpu" ? Target::cpu : Target::cuda;
}

Options hardware_options() {
  return {{"--backend", "NAME", "auto (default), cpu or cuda"},
          {"--threads", "N", "CPU threads (default: all that the job is allowed)"},
          {"--devices", "LIST", "The GPUs to use, as in 0,2 (default: all)"}};
}

void read_hardware(const Arguments& arguments, Context& context) {
  context.target = read_backend(arguments);
  context.devices = read_devices(arguments);
  if (!context.devices.empty()) {
    if (context.target == Target::cpu) {
      throw InputError(option("devices") + " chooses GPUs, so it does not go with " +
                       option("backend", "cpu"));
    }
    context.target = Target::cuda;
  }
  context.threads = arguments.has("--threads")
                        ? static_cast<int>(arguments.whole("--threads", 1, limits::threads))
                        : context.node.threads();
}

std::filesystem::path read_output(const Arguments& arguments, const std::string& input,
                                  const std::string& extension) {
  const std::string stem =
      is_inline_text(input) ? "sweep" : std::filesystem::path(input).stem().string();
  return arguments.text("--output", stem + extension);
}

void check_plain_output(const std::filesystem::path& output, const std::string& input) {
  std::error_code ignored;
  if (is_hdf5_file(output) || std::filesystem::equivalent(output, input, ignored)) {
    throw InputError("'" + output.string() + "' is a result or an input; name another file with " +
                     option("output"));
  }
}

void write_output(const std::filesystem::path& output, std::string_view bytes) {
  std::error_code absent;
  const auto status = std::filesystem::symlink_status(output, absent);
  if (absent || std::filesystem::is_regular_file(status)) {
    write_atomically(output, bytes);
  } else if (!(std::ofstream(output, std::ios::binary) << bytes << std::flush)) {
    throw_system_error("cannot write '" + output.string() + "'");
  }
}

void write_page(const std::filesystem::path& output, std::string_view html,
                const Context& context) {
  write_output(output, html);
  context.note("wrote '" + output.string() + "' (" + bytes_text(static_cast<double>(html.size())) +
               "); open it in a browser");
}

Options analysis_options() {
  return {result_option(),
          where_option(),
          {"--backend", "NAME", "Where the statistics run: auto (default), cpu or cuda"}};
}

Options quantity_options() {
  return {{"--outputs", "NAMES", "Only these outputs, or trajectories"},
          {"--over-time", "", "The saved trajectories at each time, in place of the outputs"}};
}

Options target_options(Count count) {
  return {{"--target", "\"OUTPUT < X\"", "Comparisons by <, <=, > or >=, joined by `and` and `or`",
           count},
          {"--probability", "P", "The share of the samples that must meet it (default 0.95)"}};
}

std::vector<double> read_probabilities(const Arguments& arguments) {
  std::vector<double> probabilities;
  for (const Span& given : arguments.list("--probability")) {
    if (!arguments.has("--target")) {
      given.fail("this is the probability of meeting a target",
                 "give one with " + option("target"));
    }
    if (probabilities.emplace_back(read_share(given)) == 0) {
      given.fail("every value meets a probability of 0",
                 "try 0.5 or 0.95, written with a decimal point");
    }
  }
  return probabilities.empty() ? std::vector{0.95} : probabilities;
}

double read_probability(const Arguments& arguments) {
  const std::vector<double> probabilities = read_probabilities(arguments);
  if (probabilities.size() > 1) {
    arguments.span("--probability")
        .fail("only `threshold` takes several probabilities", "give one at a time");
  }
  return probabilities[0];
}

Options cost_options(Count count) {
  return {{"--cost", "EXPRESSION", "What a choice costs, in outputs and parameters", count},
          {"--burden", "EXPRESSION", "What it is meant to lower, such as deaths", count},
          {"--by", "AXES", "Compare apart at each value of these axes, which are assumptions"},
          {"--wtp", "LIST", "Net benefits at each willingness to pay for a unit of burden averted"},
          {"--evppi", "", "With --wtp, the value of knowing each sampled parameter"}};
}

std::vector<double> read_prices(const Arguments& arguments) {
  constexpr std::size_t most = 1000;
  std::vector<double> prices;
  for (const Span& given : arguments.list("--wtp")) {
    const std::string_view digits = trimmed(given.text());
    if (digits.size() > 1 && digits[0] == '0' &&
        std::isdigit(static_cast<unsigned char>(digits[1])) != 0) {
      given.fail("a comma parts the values of the list", "write 20000, without a separator");
    }
    if (prices.emplace_back(parse_number(digits).value_or(-1)) < 0 || prices.size() > most) {
      given.fail("a willingness to pay is a plain number, 0 or more, and a list has 1,000 at most",
                 "for example " + option("wtp", "20000,30000"));
    }
  }
  if (prices.empty() && arguments.has("--evppi")) {
    throw InputError(option("evppi") + " needs a willingness to pay; give " +
                     option("wtp", "20000"));
  }
  return prices;
}

double read_share(const Span& text) {
  const bool percent = text.text().ends_with('%');
  const double share = constant_value({text.source, text.offset, text.length - (percent ? 1 : 0)}) /
                       (percent ? 100 : 1);
  if (share < 0 || share > 1) {
    text.fail("this is not a share from 0 to 1", "write 0.95 or 95%");
  }
  return share;
}

}  // namespace episweep
