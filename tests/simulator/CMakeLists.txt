add_executable(styrene-tests
  check.cpp
  test_properties.cpp
  test_units.cpp
  test_worked_example.cpp
  test_reference.cpp
  test_input.cpp
)
target_link_libraries(styrene-tests PRIVATE styrene)

foreach(suite properties units worked_example reference input)
  add_test(NAME ${suite} COMMAND styrene-tests ${suite} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endforeach()
