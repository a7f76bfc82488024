# A user's project. It takes Meniscus from the git repository at URL, or else as installed.
cmake_minimum_required(VERSION 3.21)
project(downstream LANGUAGES CXX)

if(URL)
  include(FetchContent)
  FetchContent_Declare(meniscus GIT_REPOSITORY ${URL} GIT_TAG main)
  FetchContent_MakeAvailable(meniscus)
else()
  find_package(meniscus 0.1 REQUIRED)
endif()
foreach(target meniscus::fftw meniscus::hypre meniscus::mpi meniscus::hdf5 meniscus_precompiled)
  if(TARGET ${target})
    message(FATAL_ERROR "Meniscus brought ${target}, which was not asked for")
  endif()
endforeach()

add_executable(user user.cpp)
target_link_libraries(user PRIVATE meniscus::meniscus)
