add_library(styrene STATIC
  properties.cpp
  phase.cpp
  volume.cpp
  units/mixer.cpp
  units/pump.cpp
  units/exchanger.cpp
  units/reactor.cpp
  units/drum.cpp
  units/column_feed.cpp
  units/column.cpp
  units/burner.cpp
  flowsheet.cpp
  economics.cpp
  input.cpp
  outputs.cpp
)
target_include_directories(styrene PUBLIC .)

add_executable(styrene-sim main.cpp)
target_link_libraries(styrene-sim PRIVATE styrene)

# Loading shared libraries takes longer than most simulations, so link statically where possible.
include(CheckCXXSourceCompiles)
set(CMAKE_REQUIRED_LINK_OPTIONS -static)
check_cxx_source_compiles("int main() { throw 0; }" STYRENE_LINKS_STATICALLY)
if(STYRENE_LINKS_STATICALLY)
  target_link_options(styrene-sim PRIVATE -static)
endif()

if(SKBUILD)
  install(TARGETS styrene-sim DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  install(TARGETS styrene-sim)
endif()
