// Runs the libraries' work for Python: off the interpreter's lock, and stopping on Ctrl-C.
#pragma once

#include <nanobind/nanobind.h>

#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/commands/caller.hpp"
#include "host/support/thread_pool.hpp"

namespace episweep::python {

/// A message with its options spelt as keywords: backend="cpu".
std::string with_keywords(std::string_view message);

/// Calls from several threads take turns.
class Session {
 public:
  Session();

  /// The work gets a thread of its own, with a large stack. Meanwhile the calling thread tells the
  /// listener's `message` and `progress` what there is to tell, and looks for signals. An exception
  /// from any of those stops the work, and is raised once that has ended.
  void run(const nanobind::object& listener, const std::function<void(commands::Caller&)>& work);

 private:
  void pass_on(const nanobind::object& listener);

  commands::Caller caller_;
  std::mutex turn_;
  std::mutex mutex_;  // of the two below
  std::vector<std::pair<Severity, std::string>> messages_;
  std::optional<Progress> progress_;
  ThreadPool thread_;
};

}  // namespace episweep::python
