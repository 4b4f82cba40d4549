#include "host/python/session.hpp"

#include <nanobind/stl/string.h>

#include <chrono>
#include <exception>

#include "host/support/options.hpp"

namespace episweep::python {

namespace nb = nanobind;

std::string with_keywords(std::string_view message) {
  return with_options_spelt(message, [](std::string_view name, std::string_view value) {
    const std::string keyword(name == "output" ? "out" : name);
    if (value.empty()) {
      return "`" + keyword + "`";
    }
    const std::string quote = value.starts_with('"') ? "" : "\"";
    return keyword + "=" + quote + std::string(value) + quote;
  });
}

Session::Session() {
  caller_.on_message = [this](Severity severity, const std::string& message) {
    const std::scoped_lock lock(mutex_);
    messages_.emplace_back(severity, message);
  };
  caller_.on_progress = [this](const Progress& progress) {
    const std::scoped_lock lock(mutex_);
    progress_ = progress;
  };
}

void Session::pass_on(const nb::object& listener) {
  std::unique_lock lock(mutex_);
  const auto messages = std::exchange(messages_, {});
  const auto progress = std::exchange(progress_, std::nullopt);
  lock.unlock();
  for (const auto& [severity, message] : messages) {
    const std::string text = with_keywords(message);
    listener.attr("message")(severity != Severity::note, nb::bytes(text.data(), text.size()));
  }
  if (progress && !progress->ended) {
    listener.attr("progress")(progress->share_done(), progress->text(), progress->seconds);
  }
}

void Session::run(const nb::object& listener, const std::function<void(commands::Caller&)>& work) {
  std::exception_ptr error;
  std::unique_lock turn(turn_, std::defer_lock);
  {
    const nb::gil_scoped_release released;
    turn.lock();
    caller_.stop->clear();
    thread_.start(1, [&](std::size_t) { work(caller_); });
    while (!error && !thread_.wait_for(std::chrono::milliseconds(40))) {
      const nb::gil_scoped_acquire acquired;
      try {
        if (PyErr_CheckSignals() != 0) {
          throw nb::python_error();
        }
        pass_on(listener);
      } catch (...) {
        error = std::current_exception();
        caller_.stop->request();
      }
    }
    const std::exception_ptr own = thread_.finish();
    error = error ? error : own;
  }
  pass_on(listener);
  if (error) {
    std::rethrow_exception(error);
  }
}

}  // namespace episweep::python
