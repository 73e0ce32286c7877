empcc_library(ir COLD USES empcc_math)
