find_path(EPISWEEP_CUDA_INCLUDE cuda.h HINTS ENV CUDA_HOME ENV CUDA_PATH /usr/local/cuda
          PATH_SUFFIXES include)
find_program(EPISWEEP_PYTHON python3 HINTS /usr/bin)

file(GLOB unit_sources CONFIGURE_DEPENDS *.cpp */*_test.cpp)
add_executable(unit_tests ${unit_sources})
target_link_libraries(unit_tests PRIVATE episweep_commands GTest::gtest GTest::gmock)
target_compile_definitions(unit_tests PRIVATE TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data"
                           TEST_CACHE="${PROJECT_SOURCE_DIR}/build/tests/cache")
target_compile_options(unit_tests PRIVATE -O0)
target_precompile_headers(unit_tests PRIVATE <gmock/gmock.h> <filesystem> <fmt/format.h>)

include(GoogleTest)
gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST)

# The stand-in has a folder of its own, which only the tests put on the library path.
if(EPISWEEP_CUDA_INCLUDE AND EPISWEEP_PYTHON)
  target_include_directories(unit_tests SYSTEM PRIVATE ${EPISWEEP_CUDA_INCLUDE})
  target_compile_definitions(unit_tests PRIVATE WITH_CUDA_HEADERS)
  # Under TSan the kernels are instrumented too.
  set(kernel_compiler cc)
  if(EPISWEEP_SANITIZE STREQUAL "thread")
    set(kernel_compiler "${CMAKE_CXX_COMPILER} -fsanitize=thread")
  endif()
  add_library(stand_in SHARED stand_in/driver.cpp stand_in/machine.cpp stand_in/meetings.cpp
              stand_in/warp.cpp)
  target_include_directories(stand_in SYSTEM PRIVATE ${EPISWEEP_CUDA_INCLUDE})
  target_compile_definitions(stand_in PRIVATE STAND_IN_PYTHON="${EPISWEEP_PYTHON}"
                             STAND_IN_COMPILER="${kernel_compiler}"
                             STAND_IN_TRANSLATOR="${CMAKE_CURRENT_SOURCE_DIR}/stand_in/ptx_to_c.py")
  if(EPISWEEP_SANITIZE STREQUAL "thread")
    target_compile_definitions(stand_in PRIVATE STAND_IN_UNDER_TSAN)
  endif()
  target_compile_options(stand_in PRIVATE -O1)
  target_link_libraries(stand_in PRIVATE ${CMAKE_DL_LIBS})
  set_target_properties(stand_in PROPERTIES OUTPUT_NAME cuda SOVERSION 1
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/stand_in)
  add_library(stand_in_thrust MODULE stand_in/thrust.cpp)
  target_include_directories(stand_in_thrust SYSTEM PRIVATE ${EPISWEEP_CUDA_INCLUDE})
  target_link_libraries(stand_in_thrust PRIVATE stand_in episweep_statistics)
  set_target_properties(stand_in_thrust PROPERTIES OUTPUT_NAME episweep_thrust
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/stand_in)
endif()

# All that the quick tests need.
add_custom_target(tested)
foreach(target IN ITEMS episweep episweep_core unit_tests stand_in_thrust)
  if(TARGET ${target})
    add_dependencies(tested ${target})
  endif()
endforeach()

add_executable(odeint_peer EXCLUDE_FROM_ALL bench/odeint_peer.cpp)
target_link_libraries(odeint_peer PRIVATE Boost::headers Threads::Threads)
# Boost.odeint copies its steppers before it has filled their buffers.
target_compile_options(odeint_peer PRIVATE -O3 -march=native -ffast-math -ffp-contract=fast
                       $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized -Wno-maybe-uninitialized>)

add_executable(fuzz_readers EXCLUDE_FROM_ALL fuzz/readers.cpp)
target_link_libraries(fuzz_readers PRIVATE episweep_codegen episweep_sweep episweep_store)
target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)

add_executable(kernel_meter EXCLUDE_FROM_ALL bench/kernel_meter.cpp)
target_link_libraries(kernel_meter PRIVATE episweep_run)

add_executable(batch_meter EXCLUDE_FROM_ALL bench/batch_meter.cpp)
target_link_libraries(batch_meter PRIVATE episweep_run)

add_custom_target(bench_programs DEPENDS episweep odeint_peer kernel_meter batch_meter)
if(TARGET stand_in)
  add_dependencies(bench_programs stand_in)
endif()
find_library(EPISWEEP_CVODE sundials_cvode)
if(EPISWEEP_CVODE)
  add_executable(cvode_peer EXCLUDE_FROM_ALL bench/cvode_peer.cpp)
  target_link_libraries(cvode_peer PRIVATE ${EPISWEEP_CVODE} Threads::Threads)
  target_compile_options(cvode_peer PRIVATE -O3 -march=native)
  add_dependencies(bench_programs cvode_peer)
endif()
