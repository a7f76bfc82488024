# The compositions that drivers, tests and benchmarks share.

# Links PART.cpp as compiled for a grid. That is done once, and only if a program that is being built
# needs it.
function(link_shared_part target part grid)
  set(library example_${part}_${grid})
  if(NOT TARGET ${library})
    add_library(${library} STATIC EXCLUDE_FROM_ALL ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${part}.cpp)
    meniscus_use_library(${library})
    target_compile_definitions(${library} PRIVATE EXAMPLE_GRID=${grid})
    if(part STREQUAL "flow")
      set(flows $<REMOVE_DUPLICATES:$<TARGET_PROPERTY:${library},example_flows>>)
      target_compile_definitions(${library} PRIVATE "EXAMPLE_FLOWS=$<JOIN:${flows}, >")
      link_shared_part(${library} selected_interface ${grid})
    endif()
  endif()
  target_link_libraries(${target} PRIVATE ${library})
endfunction()

# A program needs the flow of each SHARED_FLOW or SHARED_MOMENTUM_FLOW line, and the interfaces of
# each SHARED_INTERFACES line. If it names SelectedInterface itself, it needs them for each of the
# shared grids that it names. If it names ShockFlow, it needs that for each of the grids 1, 2, Line and
# Stretched that it names.
function(link_needed_parts target source)
  file(READ ${source} text)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/examples)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  string(REGEX MATCHALL "SHARED_[A-Z_]*FLOW\\([A-Za-z123]+, [A-Za-z]+" flows "${text}")
  foreach(flow IN LISTS flows)
    string(REGEX MATCH "SHARED_(.+)\\((.+), (.+)" flow ${flow})
    set(instance "${CMAKE_MATCH_1}(${CMAKE_MATCH_3})")
    set(grid ${CMAKE_MATCH_2})
    link_shared_part(${target} flow ${grid})
    set_property(TARGET example_flow_${grid} APPEND PROPERTY example_flows ${instance})
  endforeach()
  set(grids 1 2 3 Line Stretched Stretched3 Axisymmetric)
  set(types UniformGrid<1> UniformGrid<2> UniformGrid<3> LineGrid StretchedGrid<2> StretchedGrid<3>
            AxisymmetricGrid<>)
  foreach(grid type IN ZIP_LISTS grids types)
    if((text MATCHES "SelectedInterface" AND text MATCHES ${type})
       OR text MATCHES "SHARED_INTERFACES\\(${grid}\\)")
      link_shared_part(${target} selected_interface ${grid})
    endif()
    if(grid MATCHES "^(1|2|Line|Stretched)$" AND text MATCHES "ShockFlow" AND text MATCHES ${type})
      link_shared_part(${target} shock_flow ${grid})
    endif()
  endforeach()
endfunction()
