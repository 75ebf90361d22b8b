add_executable(kernels kernels.cc)
target_link_libraries(kernels PRIVATE DualBeat::dualbeat)

add_executable(refinement refinement.cc)
target_link_libraries(refinement PRIVATE DualBeat::dualbeat dualbeat::deal_II)
