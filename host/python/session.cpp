#include "host/python/session.hpp"

#include <nanobind/stl/map.h>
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

nb::object text_of(std::string_view text) {
  return nb::steal(
      PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace"));
}

Session::Session() {
  const auto locked = [this](auto keep) {
    return [this, keep](const auto& item) {
      const std::scoped_lock lock(mutex_);
      keep(item);
    };
  };
  caller_.on_note = locked([this](const std::string& text) { notes_.push_back(text); });
  caller_.on_diagnostic = locked([this](const Diagnostic& one) { diagnostics_.push_back(one); });
  caller_.print = locked([this](std::string_view text) { printed_ += text; });
  caller_.on_progress = locked([this](const Progress& progress) { progress_ = progress; });
}

void Session::pass_on(const nb::object& listener) {
  std::unique_lock lock(mutex_);
  const auto notes = std::exchange(notes_, {});
  const auto diagnostics = std::exchange(diagnostics_, {});
  const auto printed = std::exchange(printed_, {});
  const auto progress = std::exchange(progress_, std::nullopt);
  lock.unlock();
  for (const std::string& text : notes) {
    listener.attr("note")(text_of(with_keywords(text)));
  }
  for (const Diagnostic& one : diagnostics) {
    listener.attr("diagnostic")(std::string(name_of(one.kind)), text_of(with_keywords(one.text)),
                                one.values);
  }
  if (progress && !progress->ended) {
    listener.attr("progress")(progress->share_done(), progress->text(), progress->seconds);
  }
  listener.attr("write")(text_of(printed));
}

void Session::run(const nb::object& listener, const std::function<void(Caller&)>& work) {
  std::exception_ptr error;
  std::unique_lock turn(turn_, std::defer_lock);
  {
    const nb::gil_scoped_release released;
    turn.lock();
    caller_.stop->clear();
    thread_.start(1, [&](std::size_t) {
      const DiagnosticLog once_each(caller_);
      work(caller_);
    });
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
