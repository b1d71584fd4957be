# Each folder of src/ is a static library that links only the layer below it.

# hearth_layer(NAME LIBRARY...) makes hearth_NAME from src/NAME.
function(hearth_layer name)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/${name}/*.c)
    list(FILTER sources EXCLUDE REGEX "/main\\.c$")
    add_library(hearth_${name} STATIC ${sources})
    target_include_directories(hearth_${name} PUBLIC src)
    target_include_directories(hearth_${name} SYSTEM PUBLIC ${XXHASH_INCLUDE_DIR})
    target_link_libraries(hearth_${name} PUBLIC ${ARGN})
endfunction()

# hearth_embed(LAYER FILE) lets the layer include the file's bytes, as an initialiser: NAME.inc.
function(hearth_embed layer file)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
    file(READ ${file} digits HEX)
    string(REGEX REPLACE "(..)" "0x\\1,\n" bytes "${digits}")
    cmake_path(GET file FILENAME name)
    file(CONFIGURE OUTPUT embedded/${name}.inc CONTENT "${bytes}")
    target_include_directories(hearth_${layer} PRIVATE ${PROJECT_BINARY_DIR}/embedded)
endfunction()
