#include "host/support/process.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>

#include "host/support/errors.hpp"

namespace episweep {
namespace {

bool is_program(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && ::access(path.c_str(), X_OK) == 0;
}

/// The child leads a process group of its own, so that it can be ended with its children.
pid_t spawn(const Names& arguments, int output, bool (*is_withheld)(std::string_view)) {
  std::vector<char*> variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (is_withheld == nullptr || !is_withheld(text.substr(0, text.find('=')))) {
      variables.push_back(*entry);
    }
  }
  variables.push_back(nullptr);
  std::vector<char*> pointers;
  for (const auto& argument : arguments) {
    pointers.push_back(const_cast<char*>(argument.c_str()));
  }
  pointers.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = -1;
  const int error =
      ::posix_spawnp(&child, pointers[0], &actions, &attributes, pointers.data(), variables.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  errno = error;
  return error == 0 ? child : -1;
}

std::string collect_output(int pipe, pid_t child, const StopFlag& stop) {
  std::string output;
  std::array<char, 4096> piece{};
  while (!stop.requested()) {
    pollfd watched{pipe, POLLIN, 0};
    if (::poll(&watched, 1, 50) > 0) {
      const auto count = ::read(pipe, piece.data(), piece.size());
      if (count == 0 || (count < 0 && errno != EINTR)) {
        return output;
      }
      output.append(piece.data(), count > 0 ? static_cast<std::size_t>(count) : 0);
    }
  }
  ::kill(-child, SIGTERM);
  return output;
}

}  // namespace

std::optional<std::string> environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr && *value != '\0' ? std::optional<std::string>(value) : std::nullopt;
}

std::optional<std::filesystem::path> find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    return is_program(name) ? std::optional<std::filesystem::path>(name) : std::nullopt;
  }
  for (const auto& folder : split(environment("PATH").value_or(""), ':')) {
    if (!folder.empty() && is_program(std::filesystem::path(folder) / name)) {
      return std::filesystem::path(folder) / name;
    }
  }
  return std::nullopt;
}

std::filesystem::path own_folder() {
  Dl_info info{};
  std::error_code unknown;
  const bool found = ::dladdr(reinterpret_cast<const void*>(&own_folder), &info) != 0;
  const std::filesystem::path file = found ? info.dli_fname : "";
  return (file.extension() == ".so" ? file
                                    : std::filesystem::read_symlink("/proc/self/exe", unknown))
      .parent_path();
}

ProgramResult run_program(const Names& arguments, const Context& context,
                          bool (*is_withheld)(std::string_view)) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw_system_error("cannot run '" + arguments[0] + "'");
  }
  const pid_t child = spawn(arguments, ends[1], is_withheld);
  const int cause = errno;
  ::close(ends[1]);
  std::string output = child < 0 ? "" : collect_output(ends[0], child, *context.stop);
  ::close(ends[0]);
  if (child < 0) {
    errno = cause;
    throw_system_error("cannot run '" + arguments[0] + "'");
  }
  int status = 0;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  context.throw_if_stopped();
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), std::move(output)};
}

}  // namespace episweep
