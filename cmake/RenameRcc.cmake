# Run by CPack. On Debian, /usr/bin/rcc belongs to Qt.
file(GLOB_RECURSE programs "${CPACK_TEMPORARY_DIRECTORY}/rcc")
foreach(program IN LISTS programs)
  cmake_path(REPLACE_FILENAME program twstudy-rcc OUTPUT_VARIABLE renamed)
  file(RENAME "${program}" "${renamed}")
endforeach()
