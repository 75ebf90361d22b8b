cmake_minimum_required(VERSION 3.18)
project(MitchellSchaeffer LANGUAGES CXX)

find_package(DualBeat REQUIRED)
add_executable(dualbeat-ms mitchell_schaeffer.cc)
target_link_libraries(dualbeat-ms PRIVATE DualBeat::dualbeat)
