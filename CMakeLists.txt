cmake_minimum_required(VERSION 3.22)
project(episweep VERSION 0.3.0 DESCRIPTION "Parameter sweeps of epidemic ODE models" LANGUAGES C CXX)

# `./build.sh package` has pip wrap what is built already.
if(SKBUILD AND EPISWEEP_BUILT_IN)
  file(GLOB module ${EPISWEEP_BUILT_IN}/python/episweep/_core*.so
       ${EPISWEEP_BUILT_IN}/libepisweep_thrust.so)
  install(PROGRAMS ${EPISWEEP_BUILT_IN}/episweep ${module} DESTINATION episweep)
  return()
endif()

option(EPISWEEP_TESTS "Build the tests and the benchmark, if GoogleTest is found" ON)
option(EPISWEEP_GPU_STATISTICS "Build the statistics for a GPU too, if nvcc is found" ON)
set(EPISWEEP_SANITIZE "" CACHE STRING "Sanitizers, as -fsanitize takes them")
option(EPISWEEP_SBML "Build the SBML importer, if libSBML is found" ON)
option(EPISWEEP_WERROR "Treat the compiler's warnings as errors" OFF)
option(CMAKE_UNITY_BUILD "Compile files together: a first build is sooner, and a rebuild later" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 20)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

# Without contraction the host draws the same parameters as a GPU, to the bit.
set(flags -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-missing-field-initializers
    -Werror=switch -fno-semantic-interposition -ffp-contract=off $<$<BOOL:${EPISWEEP_WERROR}>:-Werror>)
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${flags}>")
# GCC builds a tenth sooner if it collects no garbage below 768 MiB.
if(CMAKE_UNITY_BUILD)
  add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:--param=ggc-min-heapsize=786432>)
endif()
if(EPISWEEP_SANITIZE)
  # The driver's functions are declared with int for CUDA's enumerations, which the ABI allows.
  add_compile_options(-fsanitize=${EPISWEEP_SANITIZE} -fno-sanitize=function
                      -fno-sanitize-recover=all -g1 -O1)
  add_link_options(-fsanitize=${EPISWEEP_SANITIZE})
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
endif()
# In an unoptimised build fmt 9 turns optimisation on by a pragma, which breaks Eigen's intrinsics.
add_compile_options("$<$<NOT:$<CONFIG:Release>>:-DFMT_GCC_PRAGMA(x)=>")
include_directories(${PROJECT_SOURCE_DIR})

find_package(Threads REQUIRED)
find_package(HDF5 REQUIRED COMPONENTS C HL)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Boost 1.71 REQUIRED CONFIG)
find_package(Eigen3 REQUIRED CONFIG)
find_package(PkgConfig REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(zip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(nlopt REQUIRED IMPORTED_TARGET nlopt)
find_package(pugixml REQUIRED CONFIG)
find_package(ZLIB REQUIRED)
find_package(Iconv REQUIRED)

file(GLOB_RECURSE embedded RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS
     kernels/*.hpp models/*.model models/*.csv sweeps/*.toml sweeps/*.csv
     host/run/released/*.model)
add_custom_command(
  OUTPUT embedded_files.cpp
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} "-DFILES=${embedded}"
          -DOUTPUT=embedded_files.cpp -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
  DEPENDS ${embedded} cmake/embed.cmake
  COMMENT "Embedding the kernels, models and studies"
  VERBATIM)

include(cmake/layers.cmake)

add_layer(support fmt::fmt Boost::headers Threads::Threads PkgConfig::xxhash PkgConfig::utf8proc
          PkgConfig::zip pugixml::pugixml ZLIB::ZLIB Iconv::Iconv ${CMAKE_DL_LIBS})
target_sources(episweep_support PRIVATE embedded_files.cpp)
add_layer(tables episweep_support)
add_layer(model episweep_tables Eigen3::Eigen)
add_layer(problem episweep_model)
add_layer(design episweep_support)
add_layer(sweep episweep_problem episweep_design tomlplusplus::tomlplusplus)
add_layer(codegen episweep_problem)
add_layer(accumulators episweep_support)
add_layer(backend episweep_codegen episweep_design episweep_accumulators)
add_layer(store episweep_tables episweep_accumulators hdf5::hdf5_hl hdf5::hdf5)
add_layer(engine episweep_backend)
add_layer(run episweep_engine episweep_sweep episweep_store)
set_source_files_properties(host/run/describe.cpp PROPERTIES
                            COMPILE_DEFINITIONS EPISWEEP_VERSION="${PROJECT_VERSION}")
include(cmake/statistics.cmake)
add_layer(analysis episweep_run episweep_statistics)
add_layer(fitting episweep_analysis)
add_layer(control episweep_run PkgConfig::nlopt)
add_layer(interface episweep_run)
add_layer(studies episweep_fitting episweep_control episweep_interface)
add_layer(report episweep_studies)
add_layer(cluster episweep_run)

if(EPISWEEP_SBML)
  # Its pkg-config file on conda-forge names a library that does not exist.
  find_path(EPISWEEP_SBML_INCLUDE sbml/SBMLTypes.h)
  find_library(EPISWEEP_SBML_LIBRARY sbml)
endif()
add_layer(sbml episweep_model)
file(GLOB unused host/sbml/*.cpp)
if(EPISWEEP_SBML AND EPISWEEP_SBML_INCLUDE AND EPISWEEP_SBML_LIBRARY)
  target_include_directories(episweep_sbml SYSTEM PRIVATE ${EPISWEEP_SBML_INCLUDE})
  target_link_libraries(episweep_sbml PRIVATE ${EPISWEEP_SBML_LIBRARY})
  list(FILTER unused INCLUDE REGEX without_library)
else()
  list(FILTER unused EXCLUDE REGEX without_library)
endif()
set_source_files_properties(${unused} PROPERTIES HEADER_FILE_ONLY ON)

add_layer(commands episweep_sbml episweep_report episweep_cluster)
add_layer(cli episweep_commands CLI11::CLI11)
include(cmake/python.cmake)
check_layers()

# These run once a command whatever its input, and are slow to compile. 
target_compile_options(episweep_cli PRIVATE $<$<CONFIG:Release>:-Og>)
target_compile_options(episweep_commands PRIVATE $<$<CONFIG:Release>:-Og>)
# Newer compilers cannot use the precompiled headers with -Og, and need not say so.
set_target_properties(episweep_cli episweep_commands episweep_cluster PROPERTIES PCH_WARN_INVALID OFF)
target_compile_options(episweep_cluster PRIVATE $<$<CONFIG:Release>:-Og>)

add_executable(episweep host/cli/main.cpp)
target_link_libraries(episweep PRIVATE episweep_cli)

if(SKBUILD)
  install(TARGETS episweep episweep_core DESTINATION episweep)
  install(PROGRAMS ${thrust_library} DESTINATION episweep OPTIONAL)
else()
  include(cmake/package.cmake)
endif()

if(EPISWEEP_TESTS)
  find_package(GTest)
  if(GTest_FOUND)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()
