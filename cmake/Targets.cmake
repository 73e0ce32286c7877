add_library(empcc_options INTERFACE)
target_include_directories(empcc_options INTERFACE ${PROJECT_SOURCE_DIR})
# No fused multiply-add behind our back, so that every processor gives the same bytes.
target_compile_options(empcc_options INTERFACE -Wall -Wextra -Wno-missing-field-initializers
                       -ffp-contract=off $<$<BOOL:${EMPCC_WERROR}>:-Werror>)
target_link_options(empcc_options INTERFACE LINKER:--as-needed LINKER:--gc-sections)
if(EMPCC_SANITIZE)
  add_compile_options(-fsanitize=${EMPCC_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${EMPCC_SANITIZE})
endif()

# Most of a file's compile time goes to the standard library: parsing it, and instantiating the same
# containers as its neighbours. So its headers are precompiled, and the files of a folder are
# compiled a few at a time, as one unit. Private names must differ within a folder.
set(EMPCC_UNIT_SIZE 8 CACHE STRING "The most source files that are compiled as one unit")

file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/Empty.cpp CONTENT "")
# GCC 12 crashes on headers that were precompiled at another level of optimisation.
foreach(level 1 2)
  add_library(empcc_O${level} OBJECT ${PROJECT_BINARY_DIR}/Empty.cpp)
  target_link_libraries(empcc_O${level} PRIVATE empcc_options empcc_llvm)
  target_compile_options(empcc_O${level} PRIVATE -O${level})
  target_precompile_headers(empcc_O${level} PRIVATE
    <algorithm> <array> <atomic> <bit> <charconv> <cmath> <complex> <deque> <functional> <map>
    <memory> <numbers> <numeric> <optional> <set> <span> <string> <variant> <vector>
    <llvm/ADT/StringExtras.h> <llvm/Support/raw_ostream.h>)
endforeach()

# Sets `result` to the units that hold every source below the current folder.
function(empcc_units result alone)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} *.cpp)
  file(RELATIVE_PATH here ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
  set(units ${alone})
  foreach(source IN LISTS alone)
    list(REMOVE_ITEM sources ${here}/${source})
  endforeach()
  list(TRANSFORM sources REPLACE "/[^/]*$" "" OUTPUT_VARIABLE folders)
  list(REMOVE_DUPLICATES folders)
  foreach(folder IN LISTS folders)
    set(files ${sources})
    list(FILTER files INCLUDE REGEX "^${folder}/[^/]*$")
    list(LENGTH files total)
    math(EXPR shares "(${total} + ${EMPCC_UNIT_SIZE} - 1) / ${EMPCC_UNIT_SIZE}")
    foreach(share RANGE 1 ${shares})
      math(EXPR first "(${share} - 1) * ${total} / ${shares}")
      math(EXPR size "${share} * ${total} / ${shares} - ${first}")
      list(SUBLIST files ${first} ${size} lines)
      list(TRANSFORM lines REPLACE "(.+)" "#include \"\\1\" // NOLINT\n")
      string(JOIN "" text ${lines})
      string(REPLACE "/" "-" unit ${folder}-${share}.cpp)
      file(CONFIGURE OUTPUT ${unit} CONTENT "${text}")
      list(APPEND units ${CMAKE_CURRENT_BINARY_DIR}/${unit})
    endforeach()
  endforeach()
  set(${result} ${units} PARENT_SCOPE)
endfunction()

# empcc_library(<name> [COLD] [ALONE <source>...] [USES <library>...])
#
# Makes every source below the current folder into the library empcc_<name>. COLD is for code in
# which no run spends its time, and ALONE for sources with heavy headers of their own.
function(empcc_library name)
  cmake_parse_arguments(PARSE_ARGV 1 given COLD "" "ALONE;USES")
  empcc_units(units "${given_ALONE}")
  add_library(empcc_${name} STATIC ${units})
  target_link_libraries(empcc_${name} PUBLIC empcc_options empcc_llvm ${given_USES})
  set(level 2)
  if(given_COLD)
    set(level 1)
  endif()
  target_compile_options(empcc_${name} PRIVATE -O${level})
  target_precompile_headers(empcc_${name} REUSE_FROM empcc_O${level})
  if(given_ALONE)
    set_source_files_properties(${given_ALONE} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
  endif()
endfunction()
