# The benchmark's programs: hearth-NAME is built from tools/NAME.

file(GLOB sources CONFIGURE_DEPENDS tools/common/*.c)
add_library(bench_common STATIC ${sources})
target_include_directories(bench_common PUBLIC tools)
target_link_libraries(bench_common PUBLIC hearth_base $<$<BOOL:${HEARTH_TLS}>:PkgConfig::openssl>)

add_custom_target(bench_tools)

# bench_tool(NAME LIBRARY...)
function(bench_tool name)
    file(GLOB sources CONFIGURE_DEPENDS tools/${name}/*.c)
    add_executable(hearth-${name} ${sources})
    target_link_libraries(hearth-${name} PRIVATE bench_common ${ARGN})
    add_dependencies(bench_tools hearth-${name})
endfunction()

bench_tool(load)
bench_tool(nocache)
bench_tool(replay hearth_cache)
bench_tool(scaling hearth_cache)
