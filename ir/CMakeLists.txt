empcc_library(ir USES empcc_math)
