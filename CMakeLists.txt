cmake_minimum_required(VERSION 3.18)
project(hearth VERSION 1.0.0 LANGUAGES C)

set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE HEARTH_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wconversion -Werror)
find_package(Threads REQUIRED)

# One static library a layer, from every source in its folder.
function(add_layer name)
  file(GLOB sources CONFIGURE_DEPENDS src/${name}/*.c)
  add_library(hearth_${name} STATIC ${sources})
  target_include_directories(hearth_${name} PUBLIC src include)
  target_link_libraries(hearth_${name} PUBLIC ${ARGN})
endfunction()

add_layer(base Threads::Threads)
