find_package(doctest REQUIRED)

add_library(test_main STATIC main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)
target_compile_options(test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

function(add_serial_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1)
endfunction()

# Debian's VTK module belongs to Debian's own Python.
find_program(MENISCUS_PYTHON python3 HINTS /usr/bin REQUIRED)
find_program(MENISCUS_MPIRUN mpirun)
# More ranks than cores must give way to each other, CI may be root, and Open MPI leaks.
set(mpi_environment OMP_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
    ASAN_OPTIONS=detect_leaks=0)

function(add_parallel_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${mpi_environment}" PROCESSORS 2 TIMEOUT 600)
endfunction()

# tests/FOLDER/NAME.cpp becomes the target test_FOLDER_NAME and the test FOLDER/NAME.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.cpp)
if(NOT TARGET meniscus::mpi)
  list(FILTER sources EXCLUDE REGEX "^mpi/")
endif()
foreach(source IN LISTS sources)
  string(REGEX REPLACE "\\.cpp$" "" name ${source})
  string(REPLACE / _ target test_${name})
  add_executable(${target} ${source})
  meniscus_use_library(${target})
  link_needed_parts(${target} ${source})
  target_link_libraries(${target} PRIVATE test_main)
  if(name MATCHES "^poisson/(conformance|devices|fft)")
    meniscus_use_components(${target})
  endif()
  if(name MATCHES "^grid/")
    # They define MENISCUS_CHECK_BOUNDS.
    set_target_properties(${target} PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
  endif()
  if(name MATCHES "^(io/|report/|core/platform|mpi/(checkpoint|grid|session)|poisson/selected)")
    meniscus_leave_unoptimised(${target})
  elseif(name MATCHES "^(mpi/|grid/|poisson/(conformance|devices)|interface/front_devices)")
    # These compile many solvers, and compute little.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O1>)
  endif()
  if(name MATCHES "checkpoint")
    target_link_libraries(${target} PRIVATE meniscus::hdf5)
  endif()
  if(name MATCHES "^mpi/")
    target_link_libraries(${target} PRIVATE meniscus::mpi)
    foreach(ranks 2 3 4)
      add_parallel_test(${name}/${ranks} ${MENISCUS_MPIRUN} -n ${ranks} $<TARGET_FILE:${target}>)
    endforeach()
    continue()
  endif()
  add_serial_test(${name} ${target} --test-suite-exclude=validation)
  if(name STREQUAL "poisson/conformance")
    # hypre starts MPI.
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${mpi_environment}")
  endif()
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
if(MENISCUS_BUILD_EXAMPLES)
  add_serial_test(examples/poisson_alone poisson_alone)
  foreach(example own_policy own_module own_model)
    add_serial_test(examples/${example} ${example})
  endforeach()
  if(TARGET meniscus::mpi)
    add_parallel_test(examples/outputs ${MENISCUS_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/outputs.py
                      $<TARGET_FILE_DIR:two_bubbles> $<TARGET_FILE:test_mpi_checkpoint>)
  endif()
endif()

if(NOT MENISCUS_SANITIZE)
  foreach(check Package FetchContent PlainFlags Compiler)
    add_serial_test(downstream/${check} ${MENISCUS_PYTHON} -B
                    ${CMAKE_CURRENT_SOURCE_DIR}/downstream/check.py ${check})
    set_property(TEST downstream/${check} APPEND PROPERTY ENVIRONMENT CXX=${CMAKE_CXX_COMPILER})
    set_property(TEST downstream/${check} PROPERTY COST 100)
  endforeach()
endif()
