# How the project's own programs are built. None of this reaches the library's users.

option(MENISCUS_NATIVE "Build tests, examples and benchmarks for this processor" ON)
option(MENISCUS_WERROR "Treat warnings in tests, examples and benchmarks as errors" OFF)
option(MENISCUS_SANITIZE "Build them under the address and undefined-behaviour sanitizers" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  # GCC 12's own AVX-512 intrinsics initialise registers with themselves.
  add_compile_options(-Wall -Wextra -Wno-init-self -fno-math-errno -fno-trapping-math
                      $<$<BOOL:${MENISCUS_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # These are the optimiser's guesses, which change with the processor. They stay warnings.
    foreach(guess maybe-uninitialized array-bounds stringop-overflow stringop-overread restrict)
      add_compile_options(-Wno-error=${guess})
    endforeach()
  endif()
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native MENISCUS_HAS_MARCH_NATIVE)
  if(MENISCUS_NATIVE AND MENISCUS_HAS_MARCH_NATIVE)
    add_compile_options($<$<NOT:$<BOOL:$<TARGET_PROPERTY:meniscus_unoptimised>>>:-march=native>)
  endif()
  if(MENISCUS_SANITIZE)
    add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
  endif()
endif()

# Where there is room for it, GCC need not spend time on collecting its garbage.
cmake_host_system_information(RESULT megabytes QUERY TOTAL_PHYSICAL_MEMORY)
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
math(EXPR megabytes_per_core "${megabytes} / ${cores}")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND megabytes_per_core GREATER 6000)
  add_compile_options(--param=ggc-min-heapsize=2000000)
endif()

# The library's headers are parsed once for all programs. zlib's macro changes them, so all have it.
set(meniscus_libraries meniscus::meniscus $<TARGET_NAME_IF_EXISTS:meniscus::zlib>)
file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
add_library(meniscus_precompiled OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/precompiled.cpp)
target_link_libraries(meniscus_precompiled PRIVATE ${meniscus_libraries})
target_precompile_headers(meniscus_precompiled PRIVATE <meniscus/meniscus.hpp>)

function(meniscus_use_library target)
  target_link_libraries(${target} PRIVATE ${meniscus_libraries})
  target_precompile_headers(${target} REUSE_FROM meniscus_precompiled)
endfunction()

# For a program that computes little and links no shared part. xsimd 8 takes AVX-512 only when
# optimised, so the program is not built for this processor.
function(meniscus_leave_unoptimised target)
  set_target_properties(${target} PROPERTIES DISABLE_PRECOMPILE_HEADERS ON meniscus_unoptimised ON)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
endfunction()

# Links FFTW and hypre if they were found. Their macros change the headers.
function(meniscus_use_components target)
  set_target_properties(${target} PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
  target_link_libraries(${target} PRIVATE $<TARGET_NAME_IF_EXISTS:meniscus::fftw>
                                          $<TARGET_NAME_IF_EXISTS:meniscus::hypre>)
endfunction()
