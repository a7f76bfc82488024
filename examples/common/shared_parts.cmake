# The compositions that drivers, tests and benchmarks share.

# Links PART.cpp as compiled for a grid and perhaps a pressure model. Each such variant is
# compiled once, and only if a program that is being built needs it.
function(link_shared_part target part grid)
  string(JOIN _ library example ${part} ${grid} ${ARGN})
  if(NOT TARGET ${library})
    add_library(${library} STATIC EXCLUDE_FROM_ALL ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${part}.cpp)
    meniscus_use_library(${library})
    target_compile_definitions(${library} PRIVATE EXAMPLE_GRID=${grid}
                                                  EXAMPLE_MODEL=${ARGN})
    if(part STREQUAL "flow")
      link_shared_part(${library} selected_interface ${grid})
      link_shared_part(${library} selected_poisson ${grid})
    endif()
  endif()
  target_link_libraries(${target} PRIVATE ${library})
endfunction()

# A program needs the flow of each SHARED_FLOW line. If it names a selected policy itself, it needs
# that for each UniformGrid<1>, <2> or <3> that it names.
function(link_needed_parts target source)
  file(READ ${source} text)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/examples)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  string(REGEX MATCHALL "SHARED_FLOW\\([A-Za-z123]+, [A-Za-z]+" flows "${text}")
  foreach(flow IN LISTS flows)
    string(REGEX MATCH "\\((.+), (.+)" flow ${flow})
    link_shared_part(${target} flow ${CMAKE_MATCH_1} ${CMAKE_MATCH_2})
  endforeach()
  foreach(role Interface Poisson)
    string(TOLOWER selected_${role} part)
    foreach(dimension 1 2 3)
      if(text MATCHES "Selected${role}" AND text MATCHES "UniformGrid<${dimension}>")
        link_shared_part(${target} ${part} ${dimension})
      endif()
    endforeach()
  endforeach()
endfunction()
