// The pretend machine behind the stand-in driver: its devices, memory, streams and modules.
//
// The environment describes it:
//   STAND_IN_DEVICES   architectures, as in "80,130" (default "80")
//   STAND_IN_VERSION   the driver's CUDA version, as in 13000 (default: cuda.h's)
//   STAND_IN_CLOCK     the devices' clock, in kilohertz
//   STAND_IN_THREADS   how many of a launch's warps really run at once (default 1)
//   STAND_IN_CONCURRENT  if it is 1, the 32 threads of a warp really run at once too
//   STAND_IN_MEMORY    bytes of a device that can really be allocated, whatever it reports
//   STAND_IN_FAIL      "CALL:N:CODE" makes the Nth call of a function or kernel fail with CODE
//   STAND_IN_LOG       a file that gets lines for each launch, and for what was leaked at exit
//   STAND_IN_CACHE     a folder for translated modules
#pragma once

#include <cuda.h>

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "tests/stand_in/thread.h"

namespace stand_in {

/// Thrown inside a driver call, which then returns the code.
struct Failure {
  CUresult code;
};

void require(bool holds, CUresult otherwise);
std::string setting(const char* name, const std::string& otherwise);
void log(const std::string& line);

struct Function {
  std::string name;
  void (*run)(Thread*, void*, void**);
  const unsigned* parameter_sizes;
  unsigned most_threads;
  unsigned local_bytes;
  unsigned shared_bytes;
  const Extent* constants;
};

struct Module {
  /// `image` is PTX, or a cubin built with -lineinfo, which carries its PTX.
  Module(const void* image, int architecture, int driver_version);
  Function* function(const std::string& name);

  void* library = nullptr;
  std::map<std::string, Function> functions;
};

/// Its work waits until something synchronises with it.
using Stream = std::deque<std::function<void()>>;

/// A device and its primary context.
struct Device {
  int number = 0;
  int architecture = 0;
  int retained = 0;
  CUresult sticky_error = CUDA_SUCCESS;
  std::map<CUdeviceptr, std::vector<unsigned char>> allocations;
  std::map<const void*, std::unique_ptr<Stream>> streams;
  std::map<const void*, std::unique_ptr<Module>> modules;
  std::map<const void*, std::unique_ptr<CUstream>> events;  // the stream that each waits in, if any

  [[nodiscard]] std::size_t allocated() const;

  /// Null unless the bytes lie inside one live allocation of this device.
  unsigned char* find(CUdeviceptr address, std::size_t size);

  /// The warps take turns, last first. It logs the instructions and the operations in float64 and
  /// float32 that they have issued, and then the same as their threads have executed them.
  void run(const Function& function, unsigned blocks, unsigned block_size, void** arguments);
};

}  // namespace stand_in
