# Lists in tw_internals what modules and ROSS programs are compiled from, besides their own code and
# the public headers.
# tw_stamp is a hash of all that, of the built-in models, and of rcc.
file(GLOB tw_internals CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  base/errors.hpp base/text.?pp base/waiting.hpp sim/*/*.?pp sim/timewarp/*/*.hpp sim/module/*.map
  sim/module/flags.txt ross/include/*.h ross/include/*/*.h ross/kernel/* ross/link/* ross/runtime/*)
list(FILTER tw_internals EXCLUDE REGEX "^sim/(drivers/|models/|placement/|module/module|module/modes.cpp)")
file(GLOB_RECURSE others CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  sim/include/*.hpp sim/models/* rcc/*.?pp)
set(hashes "")
foreach(file IN LISTS tw_internals others)
  file(SHA256 ${PROJECT_SOURCE_DIR}/${file} hash)
  string(APPEND hashes ${hash})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
endforeach()
string(SHA256 hash "${hashes}")
string(SUBSTRING ${hash} 0 8 hash)
set(tw_stamp ${PROJECT_VERSION}-${hash})
