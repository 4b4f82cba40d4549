#include "host/support/shared_library.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "host/support/errors.hpp"
#include "host/support/file.hpp"

namespace episweep {
namespace {

constexpr int load_flags = RTLD_NOW | RTLD_LOCAL;

std::string loader_error() {
  const char* words = ::dlerror();
  return words != nullptr ? words : "";
}

/// The loader tells libraries apart by their paths, and this path holds the descriptor's number. So
/// the descriptor stays open for as long as the library is loaded: else a later kernel could get
/// the same number, and with it this one's code.
std::shared_ptr<void> load_from_memory(const std::string& bytes) {
  const int memory = ::memfd_create("episweep-kernel", MFD_CLOEXEC);
  if (memory < 0) {
    return nullptr;
  }
  const std::string path = fmt::format("/proc/self/fd/{}", memory);
  const bool written = ::write(memory, bytes.data(), bytes.size()) == std::ssize(bytes);
  void* handle = written ? ::dlopen(path.c_str(), load_flags) : nullptr;
  if (handle == nullptr) {
    ::close(memory);
    return nullptr;
  }
  return {handle, [memory, path](void* loaded) {
            ::dlclose(loaded);
            if (::dlopen(path.c_str(), load_flags | RTLD_NOLOAD) == nullptr) {
              ::close(memory);
            }
          }};
}

}  // namespace

std::optional<SharedLibrary> SharedLibrary::load(const Names& names, std::string& failure) {
  failure.clear();
  for (const auto& name : names) {
    if (void* handle = ::dlopen(name.c_str(), load_flags | RTLD_NODELETE)) {
      return SharedLibrary({handle, ::dlclose});
    }
    const std::string words = loader_error();
    failure = failure.empty() ? words : failure;
  }
  return std::nullopt;
}

SharedLibrary SharedLibrary::from_bytes(const std::string& bytes) {
  // Kernels call glibc's vector functions. A compiler that targets an old glibc, as conda-forge's
  // may, does not link them.
  [[maybe_unused]] static const void* const vector_functions =
      ::dlopen("libmvec.so.1", RTLD_NOW | RTLD_GLOBAL);
  if (auto handle = load_from_memory(bytes)) {
    return SharedLibrary(std::move(handle));
  }
  const ScratchFolder scratch;
  const auto path = scratch.path() / "kernel.so";
  write_atomically(path, bytes);
  void* handle = ::dlopen(path.c_str(), load_flags);
  if (handle == nullptr) {
    throw EnvironmentError("cannot load the compiled kernel: " + loader_error());
  }
  return SharedLibrary({handle, ::dlclose});
}

std::filesystem::path SharedLibrary::folder() const {
  const link_map* found = nullptr;
  ::dlinfo(handle_.get(), RTLD_DI_LINKMAP, static_cast<void*>(&found));
  return std::filesystem::path(found != nullptr ? found->l_name : "").parent_path();
}

void* SharedLibrary::address(const char* symbol) const { return ::dlsym(handle_.get(), symbol); }

}  // namespace episweep
