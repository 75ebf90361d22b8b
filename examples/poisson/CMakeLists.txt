cmake_minimum_required(VERSION 3.18)
project(Poisson LANGUAGES CXX)

find_package(DualBeat REQUIRED)
add_executable(poisson poisson.cc)
target_link_libraries(poisson PRIVATE DualBeat::dualbeat)
