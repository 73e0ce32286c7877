find_package(GTest REQUIRED)
find_program(LIT NAMES lit.py lit HINTS ${LLVM_INSTALL_PREFIX}/build/utils/lit REQUIRED)
set(EMPCC_PYTHON ${PROJECT_BINARY_DIR}/venv/bin/python CACHE FILEPATH
    "A Python with the packages of test/requirements.txt")
configure_file(lit.site.cfg.py.in lit.site.cfg.py @ONLY)

# Each lit file is one test. Files in a folder called Inputs are data.
file(GLOB_RECURSE lit_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     *.mpc *.ir *.test)
list(FILTER lit_tests EXCLUDE REGEX "(^|/)Inputs/")
foreach(test IN LISTS lit_tests)
  add_test(NAME ${test} COMMAND ${EMPCC_PYTHON} ${LIT} -v -j1 ${CMAKE_CURRENT_BINARY_DIR}/${test})
endforeach()

# The *Test.cpp files of each top folder make one program, <folder>_tests.
include(GoogleTest)
foreach(folder math ir control frontend analysis simulation passes backends driver)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*Test.cpp)
  if(sources)
    add_executable(${folder}_tests ${sources})
    target_link_libraries(${folder}_tests PRIVATE empcc_${folder} GTest::gtest_main)
    target_compile_options(${folder}_tests PRIVATE -O0)
    set_target_properties(${folder}_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                                                     ${CMAKE_CURRENT_BINARY_DIR})
    gtest_discover_tests(${folder}_tests TEST_PREFIX ${folder}/ DISCOVERY_MODE PRE_TEST)
  endif()
endforeach()
