cmake_minimum_required(VERSION 3.18)
project(DualBeat VERSION 1.0.0 DESCRIPTION "A cardiac Bidomain solver with BDDC and FETI-DP" LANGUAGES C CXX)

option(DUALBEAT_NATIVE "Use this processor's vector instructions; switch off for packages" ON)
option(DUALBEAT_WERROR "Treat warnings as errors" OFF)
option(DUALBEAT_DEBUG_DEAL_II "Link deal.II's debug library and check the standard containers" OFF)
option(DUALBEAT_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(DUALBEAT_TESTS "Build the tests and benchmarks" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_LINK_DEPENDS_NO_SHARED ON) # An edit within the library does not link each test again.
find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER "")
endif()

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Unity.cmake)

# -Wno-psabi: wide vector types are only passed between inlined functions.
add_compile_options(-Wall -Wextra -Wno-psabi -fopenmp-simd -fno-math-errno)
add_link_options(LINKER:--as-needed)
# The usual linker reads all of deal.II's libraries for each program, which takes seconds.
include(CheckLinkerFlag)
check_linker_flag(CXX -fuse-ld=mold DUALBEAT_HAS_MOLD)
if(DUALBEAT_HAS_MOLD)
  add_link_options(-fuse-ld=mold)
endif()
if(DEAL_II_TRILINOS_VERSION VERSION_GREATER_EQUAL 15)
  add_compile_options(-Wno-cpp) # Each of Epetra's headers may announce its deprecation.
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
  add_compile_options(-Wno-pass-failed) # `omp simd` is a hint, and each version declines other loops.
endif()
if(DUALBEAT_NATIVE)
  add_compile_options(-march=native)
endif()
if(DUALBEAT_WERROR)
  add_compile_options(-Werror)
endif()
if(DUALBEAT_DEBUG_DEAL_II)
  add_compile_options(-UNDEBUG -D_GLIBCXX_ASSERTIONS)
endif()
if(DUALBEAT_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
  # Instrumented and flattened, the ionic models would take many minutes to compile.
  file(GLOB models source/membrane/*.cc)
  set_source_files_properties(${models} PROPERTIES COMPILE_OPTIONS -O0)
  # xsimd's exp converts a huge argument to an integer before it discards that lane.
  list(FILTER models INCLUDE REGEX "/(tile_kernels|courtemanche_1998|luo_rudy_1991|ten_tusscher_2006)\\.cc$")
  set_property(SOURCE ${models} source/membrane/cellml/kernels.cc APPEND PROPERTY COMPILE_OPTIONS
               -fno-sanitize=float-cast-overflow)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS source/*.cc)
list(FILTER sources EXCLUDE REGEX "source/main.cc$")
add_library(dualbeat_library SHARED ${sources})
add_library(DualBeat::dualbeat ALIAS dualbeat_library)
set_target_properties(dualbeat_library PROPERTIES OUTPUT_NAME dualbeat EXPORT_NAME dualbeat VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})
dualbeat_compile_in_groups(dualbeat_library)
target_compile_features(dualbeat_library PUBLIC cxx_std_17)
target_compile_options(dualbeat_library PRIVATE -fno-semantic-interposition)
set_source_files_properties(source/base/version.cc PROPERTIES COMPILE_DEFINITIONS DUALBEAT_VERSION="${PROJECT_VERSION}")
set_source_files_properties(source/membrane/cellml/code_cache.cc PROPERTIES COMPILE_DEFINITIONS DUALBEAT_CXX="${CMAKE_CXX_COMPILER}")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU) # GCC 14 does not see that Boost's SHA-1 empties its block when it is full.
  set_property(SOURCE source/membrane/cellml/code_cache.cc APPEND PROPERTY COMPILE_OPTIONS -Wno-stringop-overflow)
endif()
target_include_directories(dualbeat_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                   $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(dualbeat_library SYSTEM PUBLIC ${Epetra_INCLUDE_DIR} ${xsimd_INCLUDE_DIR}
                                                          ${nlohmann_json_INCLUDE_DIR})
target_link_libraries(dualbeat_library
  PUBLIC MPI::MPI_CXX ${Epetra_LIBRARY}
  PRIVATE dualbeat::deal_II dualbeat::ML dualbeat::CHOLMOD dualbeat::METIS dualbeat::MUMPS dualbeat::hypre
          dualbeat::pugixml dualbeat::zlib dualbeat::LZ4 dualbeat::LZMA dualbeat::Boost
          dualbeat::CLI11 dualbeat::muparser dualbeat::GiNaC dualbeat::CLN ${CMAKE_DL_LIBS})

add_executable(dualbeat source/main.cc)
target_link_libraries(dualbeat PRIVATE DualBeat::dualbeat)

include(cmake/Install.cmake)
if(DUALBEAT_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(benchmarks)
endif()
