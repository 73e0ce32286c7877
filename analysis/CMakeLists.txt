empcc_library(analysis USES empcc_control)
