# A user's project. It takes Meniscus from the source tree FROM_SOURCE, or else as installed.
cmake_minimum_required(VERSION 3.21)
project(downstream LANGUAGES CXX)

if(FROM_SOURCE)
  add_subdirectory(${FROM_SOURCE} meniscus)
else()
  find_package(meniscus 0.1 REQUIRED)
endif()
if(TARGET meniscus::fftw OR TARGET meniscus::hypre OR TARGET meniscus_precompiled)
  message(FATAL_ERROR "Meniscus brought targets that were not asked for")
endif()

add_executable(user user.cpp)
target_link_libraries(user PRIVATE meniscus::meniscus)
