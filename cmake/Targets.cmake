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
# containers as its neighbours. So common headers are precompiled, and the files of a folder are
# compiled several at a time, as one unit. Private names must differ within a folder.
set(EMPCC_UNIT_SIZE 12 CACHE STRING "The most source files that are compiled as one unit")

# The rest goes to the optimiser, so code gets the level that its share of a run earns. The first
# pattern that matches a source's path gives its level.
set(empcc_levels 2 1 g)
set(empcc_level_2 "^(math|analysis/proof|passes/(policy|search))/|^simulation/[^/]*$"
                  "^ir/(Policy|Formula)\\.cpp|^passes/Mpqp\\.cpp")
set(empcc_level_1 "^(control|analysis|simulation|frontend/(syntax|values|design))/"
                  "^passes/(dynamics|circuit)/|^ir/(Text|Format|Policy[A-Za-z]*)\\.cpp")
set(empcc_level_g ".")

file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/Empty.cpp CONTENT "")
# GCC 12 crashes on headers that were precompiled at another level.
foreach(level IN LISTS empcc_levels)
  add_library(empcc_headers_O${level} OBJECT ${PROJECT_BINARY_DIR}/Empty.cpp)
  target_link_libraries(empcc_headers_O${level} PRIVATE empcc_options empcc_llvm)
  target_compile_options(empcc_headers_O${level} PRIVATE -O${level})
  target_precompile_headers(empcc_headers_O${level} PRIVATE
    <algorithm> <array> <atomic> <bit> <charconv> <cmath> <complex> <deque> <functional> <map>
    <memory> <numbers> <numeric> <optional> <set> <span> <string> <variant> <vector>
    <llvm/ADT/STLExtras.h> <llvm/ADT/StringExtras.h> <llvm/Support/raw_ostream.h> <math/Polytope.h>)
  if(NOT level STREQUAL 2)
    target_precompile_headers(empcc_headers_O${level} PRIVATE <ir/Diagnostics.h> <ir/Module.h>)
  endif()
endforeach()

# Sets `result` to the units that hold `sources`, which are paths from the root.
function(empcc_units result level sources)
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
      string(REPLACE "/" "-" unit ${folder}-O${level}-${share}.cpp)
      file(CONFIGURE OUTPUT ${unit} CONTENT "${text}")
      list(APPEND made ${CMAKE_CURRENT_BINARY_DIR}/${unit})
    endforeach()
  endforeach()
  set(${result} ${made} PARENT_SCOPE)
endfunction()

# empcc_sources(<target> [<source>...])
#
# Adds every source below the current folder to the target. Those that are named have heavy headers
# of their own: they are compiled alone, with the target's own options.
function(empcc_sources target)
  file(GLOB_RECURSE left CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} *.cpp)
  file(RELATIVE_PATH here ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
  foreach(source IN LISTS ARGN)
    list(REMOVE_ITEM left ${here}/${source})
  endforeach()
  target_sources(${target} PRIVATE ${ARGN})
  foreach(level IN LISTS empcc_levels)
    list(JOIN empcc_level_${level} "|" pattern)
    set(sources ${left})
    list(FILTER sources INCLUDE REGEX "${pattern}")
    list(FILTER left EXCLUDE REGEX "${pattern}")
    if(NOT sources)
      continue()
    endif()
    empcc_units(units ${level} "${sources}")
    set(objects ${target}_O${level})
    add_library(${objects} OBJECT ${units})
    target_link_libraries(${objects} PRIVATE empcc_options empcc_llvm)
    target_compile_options(${objects} PRIVATE -O${level})
    target_precompile_headers(${objects} REUSE_FROM empcc_headers_O${level})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${objects}>)
  endforeach()
endfunction()

# empcc_library(<name> [ALONE <source>...] [USES <library>...])
function(empcc_library name)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" "ALONE;USES")
  add_library(empcc_${name} STATIC)
  target_link_libraries(empcc_${name} PUBLIC empcc_options empcc_llvm ${given_USES})
  empcc_sources(empcc_${name} ${given_ALONE})
endfunction()
