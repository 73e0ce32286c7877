empcc_library(control USES empcc_ir)
