// The progress of a run on stderr: a bar on a terminal, and a line now and then in a log.
#pragma once

#include <chrono>
#include <cstdint>

namespace episweep {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

class Progress {
 public:
  /// `resumed` rows were done before, and do not count towards the rate.
  Progress(std::uint64_t rows, std::uint64_t resumed);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void show(std::uint64_t newly_done);

 private:
  std::uint64_t rows_;
  std::uint64_t resumed_;
  bool on_terminal_;
  Stopwatch stopwatch_;
  double next_line_ = 5;
};

}  // namespace episweep
