// Holds what host/backend/cuda restates of the toolkit to the toolkit's own headers.
#include <gtest/gtest.h>

#ifndef WITH_CUDA_HEADERS

TEST(DriverApi, IsHeldToTheToolkit) { GTEST_SKIP() << "the CUDA Toolkit was not found"; }

#else

#include <cuda.h>
#include <cuda_occupancy.h>

#include <type_traits>

#include "host/backend/cuda/device_code.hpp"
#include "host/backend/cuda/driver.hpp"

namespace episweep::cuda {
namespace {

/// Handles are opaque pointers, and enumerations are passed as int.
template <class Type>
struct Plain {
  using Is = std::conditional_t<std::is_enum_v<Type>, int, Type>;
};

template <class Type>
struct Plain<Type*> {
  using Is = std::conditional_t<std::is_class_v<Type>, Handle, typename Plain<Type>::Is*>;
};

template <class... Theirs>
auto plain_signature(CUresult (*)(Theirs...)) -> int (*)(typename Plain<Theirs>::Is...);

#define SPELLING(name) #name

TEST(DriverApi, SymbolsAndSignaturesAreThoseOfCudaH){
#define CHECK(name, suffix, ...)              \
  EXPECT_STREQ(SPELLING(name), #name suffix); \
  static_assert(std::is_same_v<decltype(plain_signature(&(name))), int (*)(__VA_ARGS__)>);
    EPISWEEP_DRIVER_FUNCTIONS(CHECK)}

TEST(DriverApi, ConstantsAreThoseOfCudaH) {
  EXPECT_EQ(error_out_of_memory, CUDA_ERROR_OUT_OF_MEMORY);
  EXPECT_EQ(error_not_initialized, CUDA_ERROR_NOT_INITIALIZED);
  EXPECT_EQ(stream_non_blocking, CU_STREAM_NON_BLOCKING);
  EXPECT_EQ(event_blocking_sync, CU_EVENT_BLOCKING_SYNC);
  EXPECT_EQ(event_disable_timing, CU_EVENT_DISABLE_TIMING);
  EXPECT_EQ(function_local_bytes, CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES);
  EXPECT_EQ(attribute_kilohertz, CU_DEVICE_ATTRIBUTE_CLOCK_RATE);
  EXPECT_EQ(attribute_threads_a_multiprocessor, CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR);
  EXPECT_EQ(attribute_float64_cost, CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO);
  EXPECT_EQ(attribute_multiprocessors, CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT);
  EXPECT_EQ(attribute_capability_major, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR);
  EXPECT_EQ(attribute_capability_minor, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR);
}

TEST(DriverApi, OccupancyIsThatOfTheToolkitsCalculator) {
  cudaOccDeviceProp a100;
  a100.computeMajor = 8;
  a100.maxThreadsPerBlock = 1024;
  a100.maxThreadsPerMultiprocessor = 2048;
  a100.regsPerBlock = a100.regsPerMultiprocessor = 65536;
  a100.warpSize = 32;
  a100.sharedMemPerBlock = a100.sharedMemPerBlockOptin = 49152;
  a100.sharedMemPerMultiprocessor = 167936;
  a100.numSms = 108;
  for (int registers = 16; registers <= 255; ++registers) {
    cudaOccFuncAttributes function;
    function.maxThreadsPerBlock = 64;
    function.numRegs = registers;
    const cudaOccDeviceState state;
    cudaOccResult result{};
    ASSERT_EQ(cudaOccMaxActiveBlocksPerMultiprocessor(&result, &a100, &function, &state, 64, 0),
              CUDA_OCC_SUCCESS);
    EXPECT_EQ(occupancy(registers, 80), result.activeBlocksPerMultiprocessor * 64 / 2048.0)
        << registers;
  }
}

}  // namespace
}  // namespace episweep::cuda

#endif
