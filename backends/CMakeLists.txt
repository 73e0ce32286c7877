empcc_library(backends COLD USES empcc_passes)
add_subdirectory(report)
