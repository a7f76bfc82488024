# Installs BUILD into WORK, and builds a user's project against that and against the source tree.
cmake_minimum_required(VERSION 3.21)

function(must)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

function(configure_user folder)
  must(${CMAKE_COMMAND} -S ${CMAKE_CURRENT_LIST_DIR} -B ${folder} -G ${GENERATOR} ${ARGN}
       -DCMAKE_CXX_COMPILER=${COMPILER} -DCMAKE_CXX_FLAGS= -DCMAKE_EXPORT_COMPILE_COMMANDS=ON)
  file(READ ${folder}/compile_commands.json commands)
  if(commands MATCHES " -(march|W|fno-|O3|DMENISCUS)" OR NOT commands MATCHES "eigen3")
    message(FATAL_ERROR "The user's project has the wrong flags: ${commands}")
  endif()
endfunction()

file(REMOVE_RECURSE ${WORK})
must(${CMAKE_COMMAND} --install ${BUILD} --prefix ${WORK}/prefix)
configure_user(${WORK}/installed -DCMAKE_PREFIX_PATH=${WORK}/prefix)
must(${CMAKE_COMMAND} --build ${WORK}/installed)
must(${WORK}/installed/user)
configure_user(${WORK}/nested -DFROM_SOURCE=${CMAKE_CURRENT_LIST_DIR}/../..)
