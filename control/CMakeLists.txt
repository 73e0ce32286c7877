empcc_library(control COLD USES empcc_ir)
