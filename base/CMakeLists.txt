# text.cpp is part of every module, and so of tw_kernel.
add_library(tw_base STATIC
  child.cpp json_file.cpp launch_cpus.cpp output_file.cpp parse.cpp standard_output.cpp text_file.cpp)
tw_unite(tw_base)
target_compile_options(tw_base PRIVATE -O0)
target_include_directories(tw_base PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(tw_base PUBLIC fmt::fmt nlohmann_json::nlohmann_json tw_sanitizers PRIVATE CLI11::CLI11 PkgConfig::rapidjson)
