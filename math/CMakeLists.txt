empcc_library(math ALONE Exact.cpp LinearAlgebra.cpp USES Threads::Threads)
target_link_libraries(empcc_math PRIVATE Eigen3::Eigen empcc_cdd)
target_link_libraries(empcc_math_O2 PRIVATE Eigen3::Eigen)
