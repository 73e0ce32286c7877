empcc_library(passes USES empcc_simulation)
