#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <string>

#include "host/cli/dispatch.hpp"
#include "host/problem/solver.hpp"
#include "host/support/embedded.hpp"

namespace episweep::cli {
namespace {

/// What a command's first argument may be, besides a file.
Names shipped_names(const Command& command) {
  const std::string argument = command.options.empty() ? "" : command.options[0].name;
  Names names = argument == "MODEL" || argument == "NAME" || argument == "FILE"
                    ? embedded_names("models")
                    : Names{};
  if (argument == "SWEEP" || argument == "NAME" || argument == "FILE") {
    std::ranges::copy(embedded_names("sweeps"), std::back_inserter(names));
  }
  return names;
}

Names flags_of(const Command& command) {
  Names flags{"--help"};
  for (const Option& option : command.options) {
    std::ranges::copy_if(split(option.name, ','), std::back_inserter(flags),
                         [](const std::string& name) { return name.starts_with("--"); });
  }
  return flags;
}

std::map<std::string, Names> flag_values() {
  return {{"--backend", {"auto", "cpu", "cuda"}},
          {"--emit", {"source", "ptx", "cubin"}},
          {"--method", method_names()},
          {"--precision", {"float64", "float32"}}};
}

std::string for_bash() {
  Names commands;
  std::string cases;
  for (const auto& [flag, values] : flag_values()) {
    cases += fmt::format("    *:{}:*) words='{}' ;;\n", flag, joined(values, " "));
  }
  for (const Command& command : program_commands()) {
    commands.push_back(command.name);
    cases +=
        fmt::format("    {}:*:-*) words='{}' ;;\n", command.name, joined(flags_of(command), " "));
    if (const Names names = shipped_names(command); !names.empty()) {
      cases +=
          fmt::format("    {0}:{0}:*) words='{1}' files=1 ;;\n", command.name, joined(names, " "));
    }
  }
  return fmt::format(R"script(_episweep() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words='' files='' match
  case ${{COMP_WORDS[1]}}:${{COMP_WORDS[COMP_CWORD - 1]}}:$word in
{}  esac
  ((COMP_CWORD > 1)) || words='{} --help --version'
  COMPREPLY=()
  while IFS= read -r match; do
    COMPREPLY+=("$match")
  done < <(compgen -W "$words" -- "$word"; [[ -z $files ]] || compgen -f -- "$word")
}}
complete -o default -o filenames -F _episweep episweep
)script",
                     cases, joined(commands, " "));
}

void do_completion(const Arguments& arguments, Caller& caller) {
  if (arguments.choice("SHELL", {"bash", "zsh"}) == "zsh") {
    caller.print("autoload -U +X bashcompinit && bashcompinit\n");
  }
  caller.print(for_bash());
}

}  // namespace

Command completion_command() {
  return {"completion",
          "Print the script that completes commands in a shell",
          "episweep completion bash > ~/.local/share/bash-completion/completions/episweep",
          {{"SHELL", "", "bash (default) or zsh"}},
          do_completion};
}

}  // namespace episweep::cli
