# A library for each folder of host/, and the check that keeps them in their order.

add_library(episweep_headers OBJECT cmake/precompiled.cpp)
target_link_libraries(episweep_headers PRIVATE fmt::fmt)
target_precompile_headers(episweep_headers PRIVATE <algorithm> <chrono> <cmath> <filesystem>
  <functional> <map> <memory> <mutex> <optional> <set> <span> <sstream> <string> <vector>
  <fmt/format.h>)

# A layer may include the headers of those that it links, and of those that they may include.
function(note_layer name)
  set(visible ${name})
  foreach(library IN LISTS ARGN)
    get_property(below GLOBAL PROPERTY visible_to_${library})
    list(APPEND visible ${below})
  endforeach()
  list(REMOVE_DUPLICATES visible)
  set_property(GLOBAL PROPERTY visible_to_episweep_${name} ${visible})
  list(JOIN visible "|" choices)
  set_property(GLOBAL APPEND_STRING PROPERTY layer_rules "set(visible_to_${name} \"${choices}\")\n")
endfunction()

function(add_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS host/${name}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(episweep_${name} STATIC ${sources})
  target_link_libraries(episweep_${name} PUBLIC ${ARGN})
  target_precompile_headers(episweep_${name} REUSE_FROM episweep_headers)
  note_layer(${name} ${ARGN})
endfunction()

# Makes the program's build fail on a file that breaks the rules in check_layers.cmake.
function(check_layers)
  get_property(rules GLOBAL PROPERTY layer_rules)
  file(CONFIGURE OUTPUT layer_rules.cmake CONTENT "${rules}")
  file(GLOB_RECURSE checked CONFIGURE_DEPENDS host/*.?pp kernels/*.?pp)
  add_custom_command(
    OUTPUT layers.checked
    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DRULES=${PROJECT_BINARY_DIR}/layer_rules.cmake
            -P ${PROJECT_SOURCE_DIR}/cmake/check_layers.cmake
    COMMAND ${CMAKE_COMMAND} -E touch layers.checked
    DEPENDS ${checked} cmake/check_layers.cmake ${PROJECT_BINARY_DIR}/layer_rules.cmake
    COMMENT "Checking the layers"
    VERBATIM)
  target_sources(episweep_cli PRIVATE ${PROJECT_BINARY_DIR}/layers.checked)
endfunction()
