// The one file that uses CLI11, which is slow to compile.
#include "host/cli/dispatch.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <iostream>

#include "host/commands/commands.hpp"
#include "host/run/describe.hpp"
#include "host/support/errors.hpp"

namespace episweep::cli {
namespace {

using Count = Option::Count;

void declare(CLI::App& app, const Option& option, Names& values) {
  if (option.is_switch()) {
    app.add_flag_callback(option.name, [&values] { values.emplace_back(); }, option.help);
    return;
  }
  const auto keep = [&values](const CLI::results_t& given) {
    values = given;
    return true;
  };
  CLI::Option* declared = app.add_option(option.name, CLI::callback_t(keep), option.help);
  declared->type_name(option.value);
  declared->required(option.count == Count::required || option.count == Count::one_or_more);
  if (option.count == Count::repeatable) {
    declared->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  } else if (option.count == Count::one_or_more) {
    declared->expected(1, -1)->allow_extra_args()->multi_option_policy(
        CLI::MultiOptionPolicy::TakeAll);
  }
}

void reject_unknown(const Command& command, const std::string& word) {
  Names flags;
  for (const Option& option : command.options) {
    flags.push_back(option.key());
  }
  const std::string help = "see `episweep " + command.name + " --help`";
  throw InputError(word.starts_with('-') ? "unknown flag '" + word +
                                               "': " + suggestion(split(word, '=')[0], flags, help)
                                         : "unexpected argument '" + word + "': " + help);
}

void print_overview(const std::vector<Command>& commands, std::ostream& out) {
  out << "episweep: parameter sweeps of epidemic compartment models, on GPUs and CPUs\n\n"
         "Usage: episweep COMMAND [ARGUMENTS]\n\nCommands:\n";
  for (const Command& command : commands) {
    out << "  " << std::left << std::setw(14) << command.name << command.summary << '\n';
  }
  out << "\nEach command has --help. --version prints the version.\n"
         "Exit status: 0 done, 1 the environment failed, 2 bad input, 3 interrupted and "
         "resumable.\n"
         "\nExample:\n  episweep run dengue-treatment -o dengue.h5\n";
}

void parse_and_run(const Command& command, int argc, const char* const* argv, Caller& caller) {
  CLI::App app(command.summary, "episweep " + command.name);
  app.footer("Example:\n  " + command.example);
  app.allow_extras();
  app.get_formatter()->column_width(28);
  std::map<std::string, Names> values;
  for (const Option& option : command.options) {
    declare(app, option, values[option.key()]);
  }
  std::string problem;
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    std::cout << app.help();
    return;
  } catch (const CLI::ParseError& error) {
    problem = error.what();
  }
  for (const auto& word : app.remaining()) {
    if (word != "--") {
      reject_unknown(command, word);
    }
  }
  if (!problem.empty()) {
    throw InputError(problem + "; see `episweep " + command.name + " --help`");
  }
  std::erase_if(values, [](const auto& entry) { return entry.second.empty(); });
  command.run(Arguments(std::move(values)), caller);
}

}  // namespace

std::vector<Command> program_commands() {
  std::vector<Command> all = all_commands();
  all.push_back(completion_command());
  return all;
}

void dispatch(int argc, const char* const* argv, Caller& caller) {
  const std::vector<Command> commands = program_commands();
  if (argc < 2) {
    print_overview(commands, std::cerr);
    throw InputError("give a command");
  }
  const std::string word = argv[1];
  const auto command = std::ranges::find(commands, word, &Command::name);
  if (command != commands.end()) {
    parse_and_run(*command, argc - 1, argv + 1, caller);
  } else if (word == "--help" || word == "-h" || word == "help") {
    print_overview(commands, std::cout);
  } else if (word == "--version") {
    std::cout << "episweep " << program_version() << '\n';
  } else {
    Names names;
    std::ranges::transform(commands, std::back_inserter(names), &Command::name);
    throw InputError("unknown command '" + word + "': " + suggestion(word, names));
  }
}

}  // namespace episweep::cli
