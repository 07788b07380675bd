# Run at installation. Makes a man page of each command's --help, so that the two cannot differ.
# Each version of CLI11 lays that out in its own way, so it is kept as it is.

# tw_write_man_page(folder name program [command])
function(tw_write_man_page folder name)
  execute_process(COMMAND ${ARGN} --help OUTPUT_VARIABLE help RESULT_VARIABLE failed ERROR_QUIET)
  if(failed)
    message(STATUS "No man page for ${name}, whose --help does not run here")
    return()
  endif()
  set(tw_help "${help}" PARENT_SCOPE)
  string(REPLACE "${tw_programs}/" "" help "${help}")
  string(REPLACE "\\" "\\e" help "${help}")
  string(REGEX REPLACE "\n([.'])" "\n\\\\&\\1" help "${help}")
  string(REPLACE "-" "\\-" help "${help}")
  string(TOUPPER ${name} title)
  file(WRITE "${folder}/${name}.1" ".TH ${title} 1\n"
    ".SH NAME\n${name} \\- measures what rollback costs in optimistic parallel simulation\n"
    ".SH DESCRIPTION\n.nf\n${help}.fi\n"
    ".SH SEE ALSO\ntwstudy(1), and the manual in share/doc/twstudy under the same prefix.\n")
  list(APPEND CMAKE_INSTALL_MANIFEST_FILES "${CMAKE_INSTALL_PREFIX}/share/man/man1/${name}.1")
  set(CMAKE_INSTALL_MANIFEST_FILES "${CMAKE_INSTALL_MANIFEST_FILES}" PARENT_SCOPE)
endfunction()

set(folder "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/share/man/man1")
tw_write_man_page("${folder}" twstudy "${tw_programs}/twstudy")
string(REGEX MATCHALL "\n  [a-z]+  " commands "${tw_help}")
foreach(command IN LISTS commands)
  string(STRIP "${command}" command)
  if(NOT command STREQUAL help)
    tw_write_man_page("${folder}" twstudy-${command} "${tw_programs}/twstudy" ${command})
  endif()
endforeach()
if(EXISTS "${tw_programs}/rcc")
  tw_write_man_page("${folder}" twstudy-rcc "${tw_programs}/rcc")
endif()
