// Runs the libraries' work for Python: off the interpreter's lock, and stopping on Ctrl-C.
#pragma once

#include <nanobind/nanobind.h>

#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "host/interface/caller.hpp"
#include "host/support/thread_pool.hpp"

namespace episweep::python {

/// A message with its options spelt as keywords: backend="cpu".
std::string with_keywords(std::string_view message);

/// Bytes that are not UTF-8, as in some file names, are replaced.
nanobind::object text_of(std::string_view text);

/// Calls from several threads take turns.
class Session {
 public:
  Session();

  /// The work gets a thread of its own, with a large stack. Meanwhile the calling thread tells the
  /// listener what there is to tell, and looks for signals. An exception
  /// from any of those stops the work, and is raised once that has ended.
  void run(const nanobind::object& listener, const std::function<void(Caller&)>& work);

 private:
  void pass_on(const nanobind::object& listener);

  Caller caller_;
  std::mutex turn_;
  std::mutex mutex_;  // of the four below
  Names notes_;
  Diagnostics diagnostics_;
  std::string printed_;
  std::optional<Progress> progress_;
  ThreadPool thread_;
};

}  // namespace episweep::python
