// Libraries that are loaded at run time.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "host/support/text.hpp"

namespace episweep {

/// Copies share the library.
class SharedLibrary {
 public:
  /// Tries each name in turn. If none loads, `failure` gets the loader's words for the first. The
  /// library stays for the life of the process, since NVIDIA's keep threads and state of their own.
  static std::optional<SharedLibrary> load(const Names& names, std::string& failure);

  /// Loads a compiled kernel, which is unloaded with its last copy. Loading from memory works where
  /// the cache is mounted noexec, or is being cleared by another job.
  static SharedLibrary from_bytes(const std::string& bytes);

  /// Where the loader found it.
  [[nodiscard]] std::filesystem::path folder() const;

  /// Null if the library lacks it.
  template <class Function>
  [[nodiscard]] Function* find(const char* symbol) const {
    return reinterpret_cast<Function*>(address(symbol));
  }

 private:
  explicit SharedLibrary(std::shared_ptr<void> handle) : handle_(std::move(handle)) {}
  [[nodiscard]] void* address(const char* symbol) const;

  std::shared_ptr<void> handle_;
};

}  // namespace episweep
