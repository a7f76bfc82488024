find_package(CLI11 REQUIRED)
if(NOT TARGET meniscus::hdf5)
  message(FATAL_ERROR "The examples need HDF5 for their checkpoints, and it was not found")
endif()

add_library(example_command_line STATIC EXCLUDE_FROM_ALL common/command_line.cpp)
target_include_directories(example_command_line PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(example_command_line PRIVATE CLI11::CLI11)
target_compile_options(example_command_line PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

add_library(example_driver STATIC EXCLUDE_FROM_ALL common/driver.cpp)
meniscus_use_library(example_driver)
target_link_libraries(example_driver PRIVATE example_command_line meniscus::hdf5
                                             $<TARGET_NAME_IF_EXISTS:meniscus::mpi>)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  meniscus_use_library(${name})
  link_needed_parts(${name} ${source})
  # An example that is no driver has no flags, and checks its own result.
  if(NOT name MATCHES "^(poisson_alone|own_policy)$")
    target_link_libraries(${name} PRIVATE example_driver)
    set_property(GLOBAL APPEND PROPERTY meniscus_drivers ${name})
  endif()
endforeach()
