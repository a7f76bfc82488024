# A user's project. It takes Meniscus from the git repository at URL, or else as installed.
cmake_minimum_required(VERSION 3.21)
project(downstream LANGUAGES CXX)

# The README's flow alone, in place of all the common ones.
set(MENISCUS_PREBUILT_FLOWS "UniformGrid<2>, Mthinc, LowMach, Multigrid")

if(URL)
  set(MENISCUS_WITH_PREBUILT ${PREBUILT})
  include(FetchContent)
  FetchContent_Declare(meniscus GIT_REPOSITORY ${URL} GIT_TAG main)
  FetchContent_MakeAvailable(meniscus)
elseif(PREBUILT)
  find_package(meniscus 0.1 REQUIRED COMPONENTS prebuilt)
else()
  find_package(meniscus 0.1 REQUIRED)
endif()
foreach(target meniscus::fftw meniscus::hypre meniscus::mpi meniscus::hdf5 meniscus::zlib
               meniscus_precompiled)
  if(TARGET ${target})
    message(FATAL_ERROR "Meniscus brought ${target}, which was not asked for")
  endif()
endforeach()

add_executable(user user.cpp)
if(PREBUILT)
  target_link_libraries(user PRIVATE meniscus::prebuilt)
else()
  target_link_libraries(user PRIVATE meniscus::meniscus)
endif()
