empcc_library(driver COLD USES empcc_frontend empcc_backends)
target_link_libraries(empcc_driver PRIVATE empcc_nlopt)
