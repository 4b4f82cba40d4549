# The module behind the Python package. pip builds it for a wheel. Where nanobind is at hand, other
# builds put the whole package in python/, for the tests.
note_layer(python episweep_commands)

if(NOT SKBUILD AND NOT Python_EXECUTABLE)
  return()
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module
             OPTIONAL_COMPONENTS Development.SABIModule)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS host/python/*.cpp)
nanobind_add_module(episweep_core NB_STATIC STABLE_ABI NB_SUPPRESS_WARNINGS ${sources})
# Nothing of ours may clash with another module's copy of the same library.
target_link_libraries(episweep_core PRIVATE episweep_commands -Wl,--exclude-libs,ALL)
set_target_properties(episweep_core PROPERTIES OUTPUT_NAME _core
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/episweep)
get_target_property(libraries episweep_core LINK_LIBRARIES)
list(FILTER libraries INCLUDE REGEX ^nanobind)
target_compile_options(${libraries} PRIVATE -w)

file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python/episweep)
file(CREATE_LINK ../../episweep ${PROJECT_BINARY_DIR}/python/episweep/episweep SYMBOLIC)
file(CREATE_LINK ../../libepisweep_thrust.so ${PROJECT_BINARY_DIR}/python/episweep/libepisweep_thrust.so
     SYMBOLIC)
file(GLOB scripts CONFIGURE_DEPENDS host/python/episweep/*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script FILENAME name)
  file(CREATE_LINK ${script} ${PROJECT_BINARY_DIR}/python/episweep/${name} SYMBOLIC)
endforeach()
