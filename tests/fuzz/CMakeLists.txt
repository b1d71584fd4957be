# Only a build with HEARTH_SANITIZE=fuzzer-no-link,... can link this. See scripts/fuzz.sh.

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(hearth-fuzz EXCLUDE_FROM_ALL ${sources} ../support/bytes.c ../support/mock_server.c
               ../support/flash_owner.c ../support/mock_disk.c ../support/mock_source.c)
target_include_directories(hearth-fuzz PRIVATE ..)
target_link_libraries(hearth-fuzz PRIVATE hearth_server)
target_link_options(hearth-fuzz PRIVATE -fsanitize=fuzzer)

# The engine's comparisons teach the fuzzer nothing, and tracing them takes most of its time.
if(HEARTH_SANITIZE MATCHES "fuzzer")
    file(GLOB engine ${PROJECT_SOURCE_DIR}/src/cache/*.c)
    list(FILTER engine EXCLUDE REGEX "/(snapshot_format|edit)\\.c$")
    set_source_files_properties(${engine} TARGET_DIRECTORY hearth_cache
                                PROPERTIES COMPILE_OPTIONS -fno-sanitize-coverage=trace-cmp)
    target_compile_options(hearth-fuzz PRIVATE -fno-sanitize-coverage=trace-cmp)
endif()
