# Only a build with HEARTH_SANITIZE=fuzzer-no-link,... can link this. See scripts/fuzz.sh.

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(hearth-fuzz EXCLUDE_FROM_ALL ${sources} ../support/bytes.c ../support/mock_server.c
               ../support/flash_owner.c ../support/mock_disk.c ../support/mock_source.c)
target_include_directories(hearth-fuzz PRIVATE ..)
target_link_libraries(hearth-fuzz PRIVATE hearth_server)
target_link_options(hearth-fuzz PRIVATE -fsanitize=fuzzer)
foreach(function region_reserve region_resize region_destroy zeroes_map zeroes_unmap pages_destroy)
    target_link_options(hearth-fuzz PRIVATE LINKER:--wrap=${function}) # see recycling.c
endforeach()
target_link_options(hearth-fuzz PRIVATE LINKER:--wrap=classes_init) # see classes.c

# Only what guides the fuzzer is cut down here. The sanitizers check every file.
if(HEARTH_SANITIZE MATCHES "fuzzer")
    set(src ${PROJECT_SOURCE_DIR}/src)

    foreach(target hearth_base hearth_cache hearth_protocol hearth-fuzz)
        # UBSan's checks make even an accessor too large to inline at the usual threshold.
        target_compile_options(${target} PRIVATE -O2 "SHELL:-mllvm -inline-threshold=1000")
        # Only -use_value_profile reads the first, and the second looks for deep recursion.
        target_compile_options(${target} PRIVATE -fno-sanitize-coverage=indirect-calls,stack-depth)
    endforeach()

    # Tracing comparisons is slow. Here the dictionaries and memcmp() teach the fuzzer as much.
    file(GLOB_RECURSE untraced ${src}/cache/*.c ${src}/protocol/*.c)
    list(FILTER untraced EXCLUDE REGEX "/src/(cache/snapshot|protocol/binary)/")
    list(APPEND untraced ${src}/base/region.c ${src}/base/lock.c ${src}/base/clock.c)
    set_source_files_properties(${untraced} TARGET_DIRECTORY hearth_cache
                                PROPERTIES COMPILE_OPTIONS -fno-sanitize-coverage=trace-cmp)

    # A new path through the harness or the integrity check is no reason to keep an input.
    set_source_files_properties(${src}/cache/observe/check.c TARGET_DIRECTORY hearth_cache
                                PROPERTIES COMPILE_OPTIONS -fno-sanitize=fuzzer-no-link)
    set_source_files_properties(blocks.c classes.c leaks.c peer.c recycling.c ../support/bytes.c
                                PROPERTIES COMPILE_OPTIONS -fno-sanitize=fuzzer-no-link)
    target_compile_options(hearth-fuzz PRIVATE -fno-sanitize-coverage=trace-cmp)
endif()
