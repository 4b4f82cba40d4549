# The Thrust statistics: for the host's threads, and on request for a GPU from the same source.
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

if(EPISWEEP_GPU_STATISTICS)
  if(NOT CMAKE_CUDA_ARCHITECTURES)
    set(CMAKE_CUDA_ARCHITECTURES 75)  # with its PTX, which newer GPUs compile
  endif()
  enable_language(CUDA)
  file(CONFIGURE OUTPUT statistics.cu CONTENT "#include \"kernels/statistics/statistics.cpp\"\n")
  add_library(episweep_gpu_statistics STATIC ${CMAKE_CURRENT_BINARY_DIR}/statistics.cu)
  set_target_properties(episweep_gpu_statistics PROPERTIES CUDA_STANDARD 17)
  target_compile_options(episweep_gpu_statistics PRIVATE --fmad=false)
  target_link_libraries(episweep_statistics PUBLIC episweep_gpu_statistics)
  set_source_files_properties(host/analysis/statistics_backend.cpp PROPERTIES
                              COMPILE_DEFINITIONS EPISWEEP_GPU_STATISTICS)
endif()
