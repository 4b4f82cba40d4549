# The Thrust statistics: for the host's threads, and from the same source for a GPU.
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_path(EPISWEEP_THRUST thrust/sort.h REQUIRED HINTS ENV CONDA_PREFIX /usr PATHS ENV CUDA_HOME /usr/local/cuda
          PATH_SUFFIXES include/cccl include targets/${CMAKE_SYSTEM_PROCESSOR}-linux/include/cccl)

add_library(episweep_statistics STATIC kernels/statistics/statistics.cpp)
target_include_directories(episweep_statistics SYSTEM PRIVATE ${EPISWEEP_THRUST})
target_compile_definitions(episweep_statistics PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_OMP)
target_compile_options(episweep_statistics PRIVATE $<$<CONFIG:Release>:-O3>)
if(EPISWEEP_SANITIZE)
  # Thrust chooses among its back ends by casting null pointers.
  target_compile_options(episweep_statistics PRIVATE -fno-sanitize=null,object-size)
endif()
target_link_libraries(episweep_statistics PRIVATE OpenMP::OpenMP_CXX)

# The program loads this library only when it needs it, so it builds and runs without.
find_program(EPISWEEP_NVCC nvcc HINTS ENV CUDA_HOME ENV CUDA_PATH /usr/local/cuda PATH_SUFFIXES bin)
set(thrust_library ${PROJECT_BINARY_DIR}/libepisweep_thrust.so)
set(nvcc ${EPISWEEP_NVCC} -ccbin ${CMAKE_CXX_COMPILER} -x cu)
set(nvcc_fails ON)
if(EPISWEEP_GPU_STATISTICS AND EPISWEEP_NVCC AND NOT EPISWEEP_SANITIZE)
  # It refuses a host compiler that is newer than itself.
  execute_process(COMMAND ${nvcc} -E /dev/null RESULT_VARIABLE nvcc_fails OUTPUT_QUIET ERROR_QUIET)
endif()
if(nvcc_fails)
  message(STATUS "Without a working nvcc, summaries of stored rows will not use a GPU")
  add_custom_target(episweep_thrust)
else()
  # With its PTX, which the driver compiles for newer GPUs.
  add_custom_command(
    OUTPUT ${thrust_library}
    COMMAND ${nvcc} -std=c++17 -O2 -arch=sm_75 --fmad=false -shared -I${PROJECT_SOURCE_DIR}
            -Xcompiler=-fPIC,-fvisibility=hidden -Xlinker=--exclude-libs=ALL
            ${PROJECT_SOURCE_DIR}/kernels/statistics/statistics.cpp -o ${thrust_library}
    DEPENDS kernels/statistics/statistics.cpp kernels/statistics/statistics.hpp
    COMMENT "Compiling the statistics for a GPU"
    VERBATIM)
  add_custom_target(episweep_thrust ALL DEPENDS ${thrust_library})
endif()
