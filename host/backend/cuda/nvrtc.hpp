// NVRTC, loaded at run time, so that the program builds and runs without the CUDA Toolkit.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/support/shared_library.hpp"

namespace episweep {

/// Versions are numbered as the driver numbers them: 12040 is CUDA 12.4.
std::string cuda_version_text(int version);

constexpr int oldest_cuda_major = 12;
constexpr int newest_cuda_major = 13;

struct NvrtcOutput {
  std::string ptx;
  std::string cubin;  // empty for a virtual architecture
  std::string log;
};

class Nvrtc {
 public:
  /// The newest that is no newer than `major`; or else `failure` says why there is none.
  static std::optional<Nvrtc> load(int major, std::string& failure);

  [[nodiscard]] int version() const { return version_; }

  /// 80 stands for sm_80. In rising order.
  [[nodiscard]] const std::vector<int>& architectures() const { return architectures_; }

  [[nodiscard]] NvrtcOutput compile(const std::string& source, const Names& options) const;

 private:
  explicit Nvrtc(SharedLibrary library);

  template <class... Parameters>
  void call(const char* name, Parameters... arguments) const;

  SharedLibrary library_;
  int version_ = 0;
  std::vector<int> architectures_;
};

}  // namespace episweep
