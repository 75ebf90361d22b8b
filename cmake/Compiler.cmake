# Refuses a compiler that would fail only in the middle of the build.

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 11)
  message(FATAL_ERROR "DualBeat needs GCC 11 or later, but ${CMAKE_CXX_COMPILER} is ${CMAKE_CXX_COMPILER_VERSION}. "
                      "Pass -DCMAKE_CXX_COMPILER=... in a new build directory.")
endif()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
  #include <charconv>
  int main() { char text[32]; double x = 1; std::from_chars(text, std::to_chars(text, text + 32, x).ptr, x); }
]] DUALBEAT_HAS_FLOATING_CHARCONV)
if(NOT DUALBEAT_HAS_FLOATING_CHARCONV)
  message(FATAL_ERROR "DualBeat needs std::from_chars for double, as in the C++ library of GCC 11 or later. "
                      "${CMAKE_CXX_COMPILER} uses an older one; load a newer GCC, and use a new build directory.")
endif()
