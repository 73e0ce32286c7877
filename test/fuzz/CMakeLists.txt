# A project of its own, as it needs Clang and only the readers. test/fuzz/run builds it.
cmake_minimum_required(VERSION 3.20)
project(empcc_fuzz LANGUAGES C CXX)
cmake_path(SET PROJECT_SOURCE_DIR NORMALIZE ${CMAKE_CURRENT_SOURCE_DIR}/../..)

set(CMAKE_CXX_STANDARD 20)
set(EMPCC_SANITIZE address,undefined)
include(${PROJECT_SOURCE_DIR}/cmake/Dependencies.cmake)
include(${PROJECT_SOURCE_DIR}/cmake/Targets.cmake)

# Coverage of the numerical kernels would only slow the search.
add_subdirectory(${PROJECT_SOURCE_DIR}/math math)
add_compile_options(-fsanitize=fuzzer-no-link)
add_subdirectory(${PROJECT_SOURCE_DIR}/ir ir)
add_subdirectory(${PROJECT_SOURCE_DIR}/control control)
add_subdirectory(${PROJECT_SOURCE_DIR}/frontend frontend)

add_library(empcc_fuzzing OBJECT Reading.cpp Mutator.cpp)
target_link_libraries(empcc_fuzzing PUBLIC empcc_frontend)
foreach(reader Mpc Ir Json)
  string(TOLOWER ${reader} kind)
  add_executable(fuzz-${kind} ${reader}Fuzzer.cpp)
  target_link_libraries(fuzz-${kind} PRIVATE empcc_fuzzing)
  target_link_options(fuzz-${kind} PRIVATE -fsanitize=fuzzer)
endforeach()
