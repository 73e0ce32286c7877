empcc_library(backends USES empcc_passes)
add_subdirectory(report)
