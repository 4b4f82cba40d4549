#include "host/backend/cuda/nvrtc.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

Names places_for(int major) {
  const std::string file = fmt::format("libnvrtc.so.{}", major);
  Names places{file};
  for (const auto& root : {environment("CUDA_HOME"), environment("CUDA_PATH"),
                           std::optional<std::string>("/usr/local/cuda")}) {
    if (root) {
      places.push_back(*root + "/lib64/" + file);
    }
  }
  return places;
}

}  // namespace

std::string cuda_version_text(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

template <class... Parameters>
void Nvrtc::call(const char* name, Parameters... arguments) const {
  auto* function = library_.find<int(Parameters...)>(name);
  if (function == nullptr) {
    throw EnvironmentError(fmt::format("the NVRTC library lacks {}; install CUDA 12 or 13", name));
  }
  if (const int result = function(arguments...); result != 0) {
    throw EnvironmentError(fmt::format(
        "{} failed: {}", name, library_.find<const char*(int)>("nvrtcGetErrorString")(result)));
  }
}

Nvrtc::Nvrtc(SharedLibrary library) : library_(std::move(library)) {
  int major = 0;
  int minor = 0;
  int count = 0;
  call("nvrtcVersion", &major, &minor);
  version_ = major * 1000 + minor * 10;
  call("nvrtcGetNumSupportedArchs", &count);
  architectures_.resize(static_cast<std::size_t>(count));
  call("nvrtcGetSupportedArchs", architectures_.data());
  std::ranges::sort(architectures_);
}

std::optional<Nvrtc> Nvrtc::load(int major, std::string& failure) {
  if (const auto chosen = environment("EPISWEEP_NVRTC")) {
    const auto library = SharedLibrary::load({*chosen}, failure);
    failure = "NVRTC (from EPISWEEP_NVRTC) was not found: " + failure;
    return library ? std::optional(Nvrtc(*library)) : std::nullopt;
  }
  for (int tried = major; tried >= oldest_cuda_major; --tried) {
    if (const auto library = SharedLibrary::load(places_for(tried), failure)) {
      return Nvrtc(*library);
    }
  }
  failure =
      "NVRTC (libnvrtc.so.12 or .13) was not found; install the CUDA Toolkit, or name the "
      "library in EPISWEEP_NVRTC";
  return std::nullopt;
}

NvrtcOutput Nvrtc::compile(const std::string& source, const Names& options) const {
  void* created = nullptr;
  const char* const* none = nullptr;
  call("nvrtcCreateProgram", &created, source.c_str(), "episweep.cu", 0, none, none);
  const auto destroy = [&](void* program) {
    library_.find<int(void**)>("nvrtcDestroyProgram")(&program);
  };
  const std::unique_ptr<void, decltype(destroy)> program(created, destroy);
  const auto fetch = [&](const std::string& what, bool is_text) {
    std::size_t size = 0;
    call(("nvrtcGet" + what + "Size").c_str(), program.get(), &size);
    std::string bytes(size, '\0');
    if (size > 0) {
      call(("nvrtcGet" + what).c_str(), program.get(), bytes.data());
    }
    return is_text ? bytes.substr(0, bytes.find('\0')) : bytes;
  };
  std::vector<const char*> pointers;
  for (const auto& option : options) {
    pointers.push_back(option.c_str());
  }
  try {
    call("nvrtcCompileProgram", program.get(), static_cast<int>(pointers.size()), pointers.data());
  } catch (const EnvironmentError& error) {
    throw EnvironmentError(error.what() + ("\n" + fetch("ProgramLog", true).substr(0, 3000)));
  }
  return {fetch("PTX", true), fetch("CUBIN", false), fetch("ProgramLog", true)};
}

}  // namespace episweep
