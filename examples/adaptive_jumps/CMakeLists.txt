cmake_minimum_required(VERSION 3.18)
project(AdaptiveJumps LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

# The component finds the deal.II that DualBeat was built with, and its target links both.
find_package(DualBeat REQUIRED COMPONENTS deal_II)
add_executable(adaptive_jumps adaptive_jumps.cc)
target_link_libraries(adaptive_jumps PRIVATE DualBeat::deal_II)

# deal.II's macro runs the program on each .prm file in tests/.
find_program(NUMDIFF_EXECUTABLE numdiff)
if(NUMDIFF_EXECUTABLE)
  enable_testing()
  add_subdirectory(tests)
endif()
