cmake_minimum_required(VERSION 3.20)
project(hearth VERSION 1.0.0 LANGUAGES C)

option(HEARTH_TLS "Serve TLS, through OpenSSL" ON)
option(HEARTH_SASL "Authenticate through Cyrus SASL" ON)
option(HEARTH_SECCOMP "Offer a system call filter, through libseccomp" ON)
option(HEARTH_HTTP "Serve metrics and a status page, through libmicrohttpd" ON)
option(HEARTH_URING "Make many reads or writes in one system call, through liburing" ON)
option(HEARTH_WERROR "Treat warnings as errors" ON)
option(HEARTH_DEBUG "Run costly checks, such as lock order; sanitizers imply it" OFF)
set(HEARTH_SANITIZE "" CACHE STRING "What to pass to -fsanitize=, such as address,undefined")

include(cmake/flags.cmake)
include(cmake/layers.cmake)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)

hearth_layer(base Threads::Threads m)
hearth_layer(flash hearth_base)
hearth_layer(cache hearth_flash)
hearth_layer(protocol hearth_cache)
hearth_layer(net hearth_protocol)
hearth_layer(server hearth_net)

hearth_feature(HEARTH_TLS net openssl)
hearth_feature(HEARTH_URING flash liburing)
hearth_feature(HEARTH_SASL server libsasl2)
hearth_feature(HEARTH_SECCOMP server libseccomp)
hearth_loaded_feature(HEARTH_HTTP server libmicrohttpd)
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
