add_executable(kernels kernels.cc)
target_link_libraries(kernels PRIVATE DualBeat::dualbeat)
