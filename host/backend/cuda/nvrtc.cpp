#include "host/backend/cuda/nvrtc.hpp"

#include <fmt/format.h>
#include <glob.h>

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <iterator>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/process.hpp"

namespace episweep {
namespace {

Names matching(const std::string& pattern) {
  glob_t found{};
  const bool any =
      ::glob(pattern.c_str(), 0, nullptr, &found) == 0;  // NOLINT(concurrency-mt-unsafe)
  Names paths = any ? Names(found.gl_pathv, found.gl_pathv + found.gl_pathc) : Names{};
  ::globfree(&found);
  return paths;
}

/// Where the CUDA Toolkit, conda and pip put the library. What the user has activated comes first.
Names folders_of_nvrtc() {
  Names patterns;
  Names packages{(own_folder() / "..").string()};
  for (const char* name : {"CUDA_HOME", "CUDA_PATH", "VIRTUAL_ENV", "CONDA_PREFIX"}) {
    if (const auto root = environment(name)) {
      patterns.insert(patterns.end(), {*root + "/lib64", *root + "/lib", *root + "/targets/*/lib"});
      packages.push_back(*root + "/lib/python3*/site-packages");
    }
  }
  if (const auto home = environment("HOME")) {
    packages.push_back(*home + "/.local/lib/python3*/site-packages");
  }
  for (const std::string& folder : packages) {
    patterns.insert(patterns.end(),
                    {folder + "/nvidia/cu13/lib", folder + "/nvidia/cuda_nvrtc/lib"});
  }
  patterns.emplace_back("/usr/local/cuda/lib64");
  Names folders;
  for (const std::string& pattern : patterns) {
    std::ranges::copy(matching(pattern), std::back_inserter(folders));
  }
  return folders;
}

/// NVRTC asks the loader for its built-ins by name, which fails off the loader's path unless they
/// are loaded already. A bare name also finds a copy that PyTorch has loaded, from any folder.
std::optional<SharedLibrary> load_with_builtins(const std::filesystem::path& file,
                                                std::string& failure) {
  auto library = SharedLibrary::load({file.string()}, failure);
  if (library) {
    std::string ignored;
    for (const std::string& builtins : matching(library->folder() / "libnvrtc-builtins.so.*")) {
      SharedLibrary::load({builtins}, ignored);
    }
  }
  return library;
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
    const auto library = load_with_builtins(*chosen, failure);
    failure = "NVRTC (from EPISWEEP_NVRTC) was not found: " + failure;
    return library ? std::optional(Nvrtc(*library)) : std::nullopt;
  }
  Names folders = folders_of_nvrtc();
  folders.insert(folders.begin(), "");  // the loader's own path
  for (int tried = major; tried >= oldest_cuda_major; --tried) {
    for (const std::filesystem::path folder : folders) {
      if (auto library =
              load_with_builtins(folder / fmt::format("libnvrtc.so.{}", tried), failure)) {
        return Nvrtc(*library);
      }
    }
  }
  failure =
      "NVRTC (libnvrtc.so.12 or .13) was not found; install the CUDA Toolkit or `pip install "
      "nvidia-cuda-nvrtc-cu12`, or name the library in EPISWEEP_NVRTC";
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
