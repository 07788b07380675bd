# text.cpp is part of every module, and so of tw_kernel. These are apart from tw_base so that a change
# to that does not make rcc, and so every model, build again.
add_library(tw_user_io STATIC output_file.cpp parse.cpp standard_output.cpp text_file.cpp)
tw_unite(tw_user_io)
target_link_libraries(tw_user_io PUBLIC tw_kernel fmt::fmt)

add_library(tw_base STATIC child.cpp json_file.cpp launch_cpus.cpp)
tw_unite(tw_base)
target_compile_options(tw_base PRIVATE ${tw_light_optimisation})
target_link_libraries(tw_base PUBLIC tw_user_io nlohmann_json::nlohmann_json)
