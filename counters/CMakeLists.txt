add_library(tw_counters STATIC cache_model.cpp machine.cpp papi.cpp)
target_include_directories(tw_counters PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(tw_counters PUBLIC tw_sanitizers PRIVATE fmt::fmt PkgConfig::papi)
