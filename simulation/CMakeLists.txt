empcc_library(simulation USES empcc_analysis)
