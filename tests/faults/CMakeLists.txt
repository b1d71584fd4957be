# hearth-faulty is the server, with its calls sent through wrappers.c. See wire/test_faults.py.

add_executable(hearth-faulty ${PROJECT_SOURCE_DIR}/src/server/main.c doom.c libraries.c wrappers.c)
set_target_properties(hearth-faulty PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(hearth-faulty PRIVATE ..)
target_link_libraries(hearth-faulty PRIVATE hearth_server)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS calls.h)
file(READ calls.h table)
string(REGEX MATCHALL " X\\([a-z0-9_]+" functions "${table}")
list(TRANSFORM functions REPLACE " X\\(" "")
foreach(function IN LISTS functions ITEMS main cache_close CRYPTO_set_mem_functions sasl_set_alloc)
    target_link_options(hearth-faulty PRIVATE LINKER:--wrap=${function})
endforeach()
