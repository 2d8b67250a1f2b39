cmake_minimum_required(VERSION 3.16...3.31)
project(styrene_sim LANGUAGES CXX)

option(STYRENE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# One translation unit per target builds faster, and lets the reactor inline the properties.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile each target as one translation unit")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${STYRENE_WERROR}>:-Werror>)
  # Without fused multiply-adds, the coarse searches round alike on every processor.
  add_compile_options(-ffp-contract=off -fno-math-errno -fno-trapping-math)
endif()

add_subdirectory(simulator)

if(NOT SKBUILD)
  enable_testing()
  add_subdirectory(tests/simulator)
endif()
