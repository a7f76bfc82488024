find_package(doctest REQUIRED)

add_library(test_main STATIC main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)
target_compile_options(test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

# A filter that selects no test case must not pass.
set(no_assertions "assertions: +0 ")

function(add_serial_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1
                                          FAIL_REGULAR_EXPRESSION "${no_assertions}")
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
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${mpi_environment}" PROCESSORS 2 TIMEOUT 600
                                          FAIL_REGULAR_EXPRESSION "${no_assertions}")
endfunction()

# The program `target` of the tests `names`, each of which is tests/FOLDER/NAME.cpp. They must all
# want the flags of the first.
function(add_test_program target names)
  list(TRANSFORM names REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/\\0.cpp" OUTPUT_VARIABLE sources)
  list(GET names 0 name)
  if(name STREQUAL names)
    add_executable(${target} ${sources})
  else()
    set(script ${PROJECT_SOURCE_DIR}/.ci/joint_unit.py)
    add_custom_command(OUTPUT ${target}.cpp DEPENDS ${script} ${sources} VERBATIM
                       COMMAND ${MENISCUS_PYTHON} ${script} ${target}.cpp ${sources})
    add_executable(${target} ${CMAKE_CURRENT_BINARY_DIR}/${target}.cpp)
  endif()
  meniscus_use_library(${target})
  foreach(source IN LISTS sources)
    link_needed_parts(${target} ${source})
  endforeach()
  target_link_libraries(${target} PRIVATE test_main)
  if(name MATCHES "^poisson/(conformance|devices|fft)")
    meniscus_use_components(${target})
  endif()
  if(name MATCHES "^grid/")
    set_target_properties(${target} PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
    target_compile_definitions(${target} PRIVATE MENISCUS_CHECK_BOUNDS)
  endif()
  if(name MATCHES "^(io/|report/|core/platform|mpi/(checkpoint|grid|session)|poisson/selected)")
    meniscus_leave_unoptimised(${target})
  elseif(name MATCHES "^(mpi|grid|poisson|interface)/")
    # These compile many solvers, and compute little.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O1>)
  elseif(NOT MENISCUS_SANITIZE)
    # Most of their time goes into the shared flows, which are fully optimised.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O2>)
  endif()
  if(name MATCHES "checkpoint")
    target_link_libraries(${target} PRIVATE meniscus::hdf5)
  endif()
  if(name MATCHES "^mpi/")
    target_link_libraries(${target} PRIVATE meniscus::mpi)
  endif()
endfunction()

file(GLOB names CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.cpp)
list(TRANSFORM names REPLACE "\\.cpp$" "")
if(NOT TARGET meniscus::mpi)
  list(FILTER names EXCLUDE REGEX "^mpi/")
endif()

# Tests that use the same templates are compiled as one program, which CTest runs for each of them.
function(join_tests target pattern)
  list(FILTER names INCLUDE REGEX "^(${pattern})")
  if(names)
    add_test_program(${target} "${names}")
  endif()
  foreach(name IN LISTS names)
    set(program_of_${name} ${target} PARENT_SCOPE)
  endforeach()
endfunction()
join_tests(test_flow "flow/|physics/")
join_tests(test_compressible "compressible/")
join_tests(test_interface "interface/")
join_tests(test_poisson "poisson/(conformance|devices|fft|multigrid)")
join_tests(test_mpi "mpi/(compressible|flow|front|poisson)")
join_tests(test_grid "grid/")
join_tests(test_io "io/(io|stl)|report/")

# Each test also has a target test_FOLDER_NAME of its own, for work on that file.
foreach(name IN LISTS names)
  string(REPLACE / _ target test_${name})
  add_test_program(${target} ${name})
  if(DEFINED program_of_${name})
    set_target_properties(${target} PROPERTIES EXCLUDE_FROM_ALL ON)
    set(target ${program_of_${name}})
  endif()
  set(command $<TARGET_FILE:${target}> --source-file=*/${name}.cpp)
  if(name MATCHES "^mpi/")
    foreach(ranks 2 3 4)
      add_parallel_test(${name}/${ranks} ${MENISCUS_MPIRUN} -n ${ranks} ${command})
    endforeach()
    continue()
  endif()
  add_serial_test(${name} ${command} --test-suite-exclude=validation)
  if(name STREQUAL "poisson/conformance")
    # hypre starts MPI.
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${mpi_environment}")
  endif()
  file(STRINGS ${name}.cpp validation REGEX "\"validation\"")
  if(validation)
    add_serial_test(validation/${name} ${command} --test-suite=validation)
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
