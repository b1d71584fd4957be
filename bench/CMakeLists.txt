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

bench_tool(flash hearth_flash)
bench_tool(load)
bench_tool(nocache)
bench_tool(replay hearth_cache)

# These two drive the engine directly. The second compiles it again, to time its locks.
file(GLOB sources CONFIGURE_DEPENDS tools/traffic/*.c)
add_library(bench_traffic OBJECT ${sources})
target_link_libraries(bench_traffic PUBLIC bench_common)
bench_tool(scaling bench_traffic hearth_cache)

add_library(timed_engine OBJECT $<TARGET_PROPERTY:hearth_cache,SOURCES>)
target_link_libraries(timed_engine PUBLIC hearth_flash)
target_compile_definitions(timed_engine PRIVATE LOCKS_TIMED=1)
set_target_properties(timed_engine PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
bench_tool(contention bench_traffic timed_engine)
