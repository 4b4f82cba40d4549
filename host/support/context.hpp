// What a caller lends to the libraries: a way to stop them, an ear for their messages and progress,
// and the hardware and the cache that they may use.
#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "host/support/diagnostic.hpp"
#include "host/support/node_share.hpp"
#include "host/support/threads.hpp"

namespace episweep {

/// A request to stop. It has a cache line of its own, since kernels keep reading it.
class alignas(64) StopFlag {
 public:
  /// Returns whether it is the first request. Safe on any thread, and in a signal handler.
  bool request() { return std::atomic_ref(raised_).exchange(1) == 0; }
  void clear() { std::atomic_ref(raised_).store(0); }
  [[nodiscard]] bool requested() const { return std::atomic_ref(raised_).load() != 0; }

  /// Throws Interrupted.
  void throw_if_requested() const;

  /// For compiled kernels, which read it atomically.
  [[nodiscard]] const int* address() const { return &raised_; }

 private:
  mutable int raised_ = 0;
};

enum class Target : std::uint8_t { cpu, cuda };

struct Progress {
  std::uint64_t rows = 0;
  std::uint64_t resumed = 0;  // rows that were done before this run
  std::uint64_t solved = 0;   // rows that this run has done
  double seconds = 0;
  bool ended = false;  // the last report, whether or not every row is done

  /// Of a search, whose rows are not known in advance: what it is doing, and about how far it is.
  std::string stage;
  double share = 0;

  [[nodiscard]] double share_done() const;

  /// "12,000 rows/s  3 s left", or the stage.
  [[nodiscard]] std::string text() const;
};

/// EPISWEEP_CACHE, or else `episweep` under XDG_CACHE_HOME or ~/.cache. Empty without a home.
std::filesystem::path usual_cache_folder();

struct CacheSettings {
  std::filesystem::path folder = usual_cache_folder();
  bool required = false;  // if not, a cache that cannot be written earns one warning
  std::shared_ptr<std::atomic<bool>> has_warned = std::make_shared<std::atomic<bool>>(false);
  std::shared_ptr<std::atomic<bool>> has_told_of_compiling =
      std::make_shared<std::atomic<bool>>(false);
};

/// Copies share their stop flag. A new context is silent, and may use the whole machine.
struct Context {
  std::shared_ptr<StopFlag> stop = std::make_shared<StopFlag>();
  /// These two may be called on any thread. See options.hpp for what a text can hold.
  std::function<void(const std::string&)> on_note;
  std::function<void(const Diagnostic&)> on_diagnostic;
  /// It is called some ten times a second, on the thread that asked for the work.
  std::function<void(const Progress&)> on_progress;

  int threads = allowed_threads();
  std::optional<Target> target;     // none: the libraries choose
  std::optional<Target> preferred;  // what they then take if they can, however fast the other is
  std::vector<int> devices;         // among the visible GPUs; none: this process's share of them
  NodeShare node;
  CacheSettings cache;

  void note(const std::string& message) const;
  /// These pass over an empty text.
  void tell(const Diagnostics& diagnostics) const;
  void warn(Concern kind, const std::string& text) const { tell({{kind, text}}); }
  void caveat(Concern kind, const std::string& text) const { tell({{kind, text, {}, true}}); }

  void warn_of_each(Concern kind, const std::vector<std::string>& texts) const;

  /// For a search: passes its progress on if a tenth of a second has gone by since the last time.
  void report_now_and_then(Progress& progress, double seconds) const;
  void report_end(Progress progress) const;

  void throw_if_stopped() const { stop->throw_if_requested(); }

  [[nodiscard]] Context on_cpu() const;
};

/// While it lives, it keeps what a context is told, and passes each text on only once. Copies of
/// the context that are made meanwhile must not outlive it.
class DiagnosticLog {
 public:
  explicit DiagnosticLog(Context& context);
  DiagnosticLog(const DiagnosticLog&) = delete;
  DiagnosticLog& operator=(const DiagnosticLog&) = delete;
  ~DiagnosticLog() { context_.on_diagnostic = std::move(outer_); }

  /// Those that hold for the numbers, wherever and whenever they are read.
  [[nodiscard]] Diagnostics lasting() const;

 private:
  Context& context_;
  std::function<void(const Diagnostic&)> outer_;
  mutable std::mutex mutex_;
  Diagnostics told_;
};

}  // namespace episweep
