find_package(doctest REQUIRED)

add_library(test_main STATIC main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)
target_compile_options(test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

function(add_serial_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1)
endfunction()

# tests/FOLDER/NAME.cpp becomes the target test_FOLDER_NAME and the test FOLDER/NAME.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.cpp)
list(FILTER sources EXCLUDE REGEX "^downstream/")
foreach(source IN LISTS sources)
  string(REGEX REPLACE "\\.cpp$" "" name ${source})
  string(REPLACE / _ target test_${name})
  add_executable(${target} ${source})
  meniscus_use_library(${target})
  link_needed_parts(${target} ${source})
  target_link_libraries(${target} PRIVATE test_main)
  if(name MATCHES "^poisson/")
    meniscus_use_components(${target})
  endif()
  if(name STREQUAL "poisson/conformance")
    # Every solver in three grids takes twice as long to compile at -O3.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O1>)
  endif()
  add_serial_test(${name} ${target} --test-suite-exclude=validation)
  file(STRINGS ${source} validation REGEX "\"validation\"")
  if(validation)
    add_serial_test(validation/${name} ${target} --test-suite=validation)
    set_tests_properties(validation/${name} PROPERTIES LABELS validation TIMEOUT 7200)
  endif()
endforeach()

get_property(drivers GLOBAL PROPERTY meniscus_drivers)
foreach(driver IN LISTS drivers)
  add_serial_test(examples/${driver} ${CMAKE_COMMAND} -DDRIVER=$<TARGET_FILE:${driver}>
                  "-DOUT=${CMAKE_CURRENT_BINARY_DIR}/smoke tests/${driver}"
                  -P ${CMAKE_CURRENT_SOURCE_DIR}/smoke.cmake)
endforeach()
if(TARGET poisson_alone)
  add_serial_test(examples/poisson_alone poisson_alone)
endif()

if(MENISCUS_INSTALL)
  add_serial_test(downstream ${CMAKE_COMMAND} -DBUILD=${PROJECT_BINARY_DIR}
                  -DWORK=${CMAKE_CURRENT_BINARY_DIR}/downstream -DCOMPILER=${CMAKE_CXX_COMPILER}
                  -DGENERATOR=${CMAKE_GENERATOR}
                  -P ${CMAKE_CURRENT_SOURCE_DIR}/downstream/check.cmake)
endif()
