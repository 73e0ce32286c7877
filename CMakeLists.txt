cmake_minimum_required(VERSION 3.20)
# C is here for find_package(LLVM), which probes with it.
project(empcc VERSION 0.1.0 DESCRIPTION "Explicit MPC compiler" LANGUAGES C CXX)

option(EMPCC_TESTS "Build the tests, which need GoogleTest, lit, ngspice and KiCad" OFF)
option(EMPCC_WERROR "Treat warnings as errors" OFF)
set(EMPCC_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
# Assertions stay on: a broken invariant must not become a wrong board.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

add_subdirectory(math)
add_subdirectory(ir)
add_subdirectory(control)
add_subdirectory(frontend)
add_subdirectory(analysis)
add_subdirectory(simulation)
add_subdirectory(passes)
add_subdirectory(backends)
add_subdirectory(driver)
add_subdirectory(tools)
include(cmake/Install.cmake)

if(EMPCC_TESTS)
  enable_testing()
  add_subdirectory(test)
endif()
