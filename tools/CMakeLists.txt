add_executable(empcc)
empcc_sources(empcc)
target_link_libraries(empcc PRIVATE empcc_driver)

# The command finds the standard library relative to itself, so an installed prefix can be moved.
# The build folder has the same shape.
file(RELATIVE_PATH stdlib_from_bin ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_DATADIR}/empcc/stdlib)
target_compile_definitions(empcc_Og PRIVATE EMPCC_VERSION="${PROJECT_VERSION}"
                                             EMPCC_STDLIB_FROM_BIN="${stdlib_from_bin}")
cmake_path(APPEND CMAKE_RUNTIME_OUTPUT_DIRECTORY ${stdlib_from_bin} OUTPUT_VARIABLE stdlib_link)
cmake_path(NORMAL_PATH stdlib_link)
cmake_path(GET stdlib_link PARENT_PATH stdlib_parent)
file(MAKE_DIRECTORY ${stdlib_parent})
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/stdlib ${stdlib_link} SYMBOLIC)

add_custom_command(
  TARGET empcc POST_BUILD
  COMMAND ${CMAKE_COMMAND} -DEMPCC=$<TARGET_FILE:empcc> -DVERSION=${PROJECT_VERSION}
          -DTEMPLATE=${PROJECT_SOURCE_DIR}/docs/empcc.1.in -DPAGE=${PROJECT_BINARY_DIR}/empcc.1
          -P ${PROJECT_SOURCE_DIR}/cmake/ManPage.cmake
  VERBATIM)
set_property(TARGET empcc APPEND PROPERTY LINK_DEPENDS ${PROJECT_SOURCE_DIR}/docs/empcc.1.in)
