empcc_library(driver COLD USES empcc_frontend empcc_backends)
