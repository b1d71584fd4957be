cmake_minimum_required(VERSION 3.20)
project(hearth VERSION 1.1.0 LANGUAGES C)

# Other compilers warn of other things, which should not stop someone who only wants to build.
string(REGEX MATCH "^(GNU 12|Clang 14)\\." checked "${CMAKE_C_COMPILER_ID} ${CMAKE_C_COMPILER_VERSION}")
string(COMPARE NOTEQUAL "${checked}" "" checked)
option(HEARTH_WERROR "Treat warnings as errors" ${checked})
option(HEARTH_DEBUG "Run costly checks, such as lock order; sanitizers imply it" OFF)
set(HEARTH_SANITIZE "" CACHE STRING "What to pass to -fsanitize=, such as address,undefined")

include(cmake/flags.cmake)
include(cmake/layers.cmake)
include(cmake/features.cmake)

find_package(Threads REQUIRED)
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)
# Restart files hold XXH3 hashes, whose values were not final before 0.8.
file(STRINGS ${XXHASH_INCLUDE_DIR}/xxhash.h xxhash_version REGEX "define XXH_VERSION_M")
if(xxhash_version MATCHES "MAJOR +0;.*MINOR +[0-7]$")
    message(FATAL_ERROR "Hearth needs xxHash 0.8 or later.")
endif()

hearth_layer(base Threads::Threads m)
hearth_layer(flash hearth_base)
hearth_layer(cache hearth_flash)
hearth_layer(protocol hearth_cache)
hearth_layer(net hearth_protocol)
hearth_layer(server hearth_net)

hearth_feature(HEARTH_TLS net openssl 3.0 "Serve TLS")
hearth_feature(HEARTH_URING flash liburing 0.7 "Make many reads or writes in one system call")
hearth_feature(HEARTH_SASL server libsasl2 2.1.27 "Authenticate through Cyrus SASL")
hearth_feature(HEARTH_SECCOMP server libseccomp 2.5 "Offer a system call filter")
hearth_loaded_feature(HEARTH_HTTP server libmicrohttpd 0.9.72 "Serve metrics and a live page")
hearth_embed(server src/server/http/page.html)

add_executable(hearth src/server/main.c)
target_link_libraries(hearth PRIVATE hearth_server)

include(cmake/library.cmake)
include(cmake/install.cmake)
include(cmake/package.cmake)

add_executable(hearth-reference EXCLUDE_FROM_ALL tools/reference.c)
target_link_libraries(hearth-reference PRIVATE hearth_server)

pkg_check_modules(cmocka IMPORTED_TARGET cmocka)
if(cmocka_FOUND)
    enable_testing()
    add_subdirectory(tests)
endif()

add_subdirectory(bench)
