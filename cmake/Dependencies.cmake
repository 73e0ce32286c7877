find_package(Threads REQUIRED)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)

file(GLOB llvm_hints /usr/lib/llvm-*/lib/cmake/llvm)
find_package(LLVM REQUIRED CONFIG HINTS /usr/lib/llvm-14/lib/cmake/llvm ${llvm_hints})
# The static component starts in a few milliseconds; the shared libLLVM takes ten times as long.
add_library(empcc_llvm INTERFACE)
target_include_directories(empcc_llvm SYSTEM INTERFACE ${LLVM_INCLUDE_DIRS})
target_link_libraries(empcc_llvm INTERFACE LLVMSupport)

# cddgmp has both the exact and the double routines. Linking cdd beside it crashes.
find_path(CDD_INCLUDE_DIR cddlib/cdd.h REQUIRED)
find_library(CDD_LIBRARY cddgmp REQUIRED)
find_library(GMP_LIBRARY gmp REQUIRED)
add_library(empcc_cdd INTERFACE)
target_include_directories(empcc_cdd SYSTEM INTERFACE ${CDD_INCLUDE_DIR})
target_link_libraries(empcc_cdd INTERFACE ${CDD_LIBRARY} ${GMP_LIBRARY})

find_path(NLOPT_INCLUDE_DIR nlopt.h REQUIRED)
find_library(NLOPT_LIBRARY nlopt REQUIRED)
add_library(empcc_nlopt INTERFACE)
target_include_directories(empcc_nlopt SYSTEM INTERFACE ${NLOPT_INCLUDE_DIR})
target_link_libraries(empcc_nlopt INTERFACE ${NLOPT_LIBRARY})
