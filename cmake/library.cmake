# libhearth. It compiles the engine again as position-independent code, which the server is spared.

# Rises only when a program built against an earlier release would break.
set(HEARTH_ABI 1)

hearth_layer(library hearth_cache) # for the unit tests
target_include_directories(hearth_library PUBLIC include)

add_library(libhearth SHARED)
foreach(layer IN ITEMS base flash cache library)
    target_sources(libhearth PRIVATE $<TARGET_PROPERTY:hearth_${layer},SOURCES>)
endforeach()
target_include_directories(libhearth PRIVATE src
                           PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_include_directories(libhearth SYSTEM PRIVATE ${XXHASH_INCLUDE_DIR})
target_link_libraries(libhearth PRIVATE Threads::Threads m)
# The engine refers to the flash layer, but the library opens no log, and so needs no liburing.
target_compile_definitions(libhearth PRIVATE HEARTH_URING=0)

set(exports ${PROJECT_SOURCE_DIR}/src/library/exports.map)
target_compile_options(libhearth PRIVATE -fno-semantic-interposition
                       $<$<BOOL:${HEARTH_FAT_OBJECTS}>:-fno-fat-lto-objects>)
target_link_options(libhearth PRIVATE LINKER:--version-script=${exports})
set_target_properties(libhearth PROPERTIES
                      OUTPUT_NAME hearth EXPORT_NAME hearth LINK_DEPENDS ${exports}
                      SOVERSION ${HEARTH_ABI}
                      VERSION ${HEARTH_ABI}.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH}
                      EXPORT_COMPILE_COMMANDS OFF) # or clang-tidy would read the engine twice

add_executable(greetings EXCLUDE_FROM_ALL examples/greetings.c)
target_link_libraries(greetings PRIVATE libhearth)
