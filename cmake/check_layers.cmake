# Usage: cmake -DROOT=SOURCE_TREE -DRULES=layer_rules.cmake -P check_layers.cmake
#
# Fails if a file includes a header of a layer that it may not see. Fails too if anything below the
# command line prints, handles a signal, ends the process or keeps a variable for the whole process.
include(${RULES})

set(printing "std::(cout|cerr|clog)|std(out|err)[,)]|write\\((1|2|STD)")
string(APPEND printing "|[^a-z_](f?printf|f?puts|putchar|perror)\\(|fmt::print")
set(signals "[^a-z_](sigaction|signal|raise|exit|_Exit|abort|setenv)\\(")
# At the left margin, or `static`, and neither a constant nor a function.
set(variable "^( *static |inline |thread_local )?(std::[a-z_]+(<.*>)?|bool|int|double) [a-z_]+( =|{|;)")

file(GLOB_RECURSE files RELATIVE ${ROOT} ${ROOT}/host/*.?pp ${ROOT}/kernels/*.?pp)
foreach(file IN LISTS files)
  set(layer kernels)
  if(file MATCHES "^host/([a-z]+)/")
    set(layer ${CMAKE_MATCH_1})
  endif()
  file(STRINGS ${ROOT}/${file} includes REGEX "^#include [\"<](host|tests|\\.\\.)/")
  list(FILTER includes EXCLUDE REGEX "\"host/(${visible_to_${layer}})/")
  foreach(line IN LISTS includes)
    message(SEND_ERROR "${file}: the layer '${layer}' may not ${line}")
  endforeach()

  if(NOT layer MATCHES "^(cli|kernels)$")
    file(STRINGS ${ROOT}/${file} found REGEX "${printing}|${signals}|${variable}")
    # HDF5 is one library for the whole process, so the lock on it is too.
    list(FILTER found EXCLUDE REGEX "^ *//|static std::recursive_mutex library")
    foreach(line IN LISTS found)
      message(SEND_ERROR "${file}: only host/cli may do this; use the Context:\n  ${line}")
    endforeach()
  endif()
endforeach()
