find_program(ANTLR4 antlr4 REQUIRED)
find_package(antlr4-runtime REQUIRED CONFIG)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
set(grammar ${PROJECT_SOURCE_DIR}/grammar/Mpc.g4)
add_custom_command(
  OUTPUT ${generated}/MpcLexer.cpp ${generated}/MpcLexer.h ${generated}/MpcParser.cpp
         ${generated}/MpcParser.h
  COMMAND ${ANTLR4} -Dlanguage=Cpp -Werror -no-listener -package empcc::grammar -o ${generated}
          Mpc.g4
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/grammar
  DEPENDS ${grammar})

# Clang rejects one header of the runtime, which we do not need: shadow the list that names it.
file(READ ${ANTLR4_INCLUDE_DIR}/antlr4-runtime.h runtime_header)
string(REPLACE "#include \"misc/InterpreterDataReader.h\"" "" runtime_header "${runtime_header}")
file(GENERATE OUTPUT ${generated}/antlr4-runtime.h CONTENT "${runtime_header}")

add_library(empcc_grammar STATIC ${generated}/MpcLexer.cpp ${generated}/MpcParser.cpp)
target_include_directories(empcc_grammar SYSTEM PUBLIC ${generated} ${ANTLR4_INCLUDE_DIR})
target_compile_options(empcc_grammar PRIVATE -fno-char8_t -w -Og)
target_link_libraries(empcc_grammar PUBLIC antlr4_static)

empcc_library(frontend ALONE syntax/Parser.cpp syntax/TreeBuilder.cpp USES empcc_control)
target_link_libraries(empcc_frontend PRIVATE empcc_grammar)
target_compile_options(empcc_frontend PRIVATE -Og)
