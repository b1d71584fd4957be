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

# hearth_feature(OPTION LAYER MODULE) defines the macro OPTION as 0 or 1 everywhere, and if it is
# on, links the layer with a pkg-config module.
function(hearth_feature option layer module)
    target_compile_definitions(hearth_base PUBLIC ${option}=$<BOOL:${${option}}>)
    if(${option})
        pkg_check_modules(${module} REQUIRED IMPORTED_TARGET ${module})
        target_link_libraries(hearth_${layer} PUBLIC PkgConfig::${module})
    endif()
endfunction()

# hearth_loaded_feature(OPTION LAYER MODULE) is the same for a library that the layer loads with
# dlopen: only its headers are used.
function(hearth_loaded_feature option layer module)
    target_compile_definitions(hearth_base PUBLIC ${option}=$<BOOL:${${option}}>)
    if(${option})
        pkg_check_modules(${module} REQUIRED ${module})
        target_include_directories(hearth_${layer} SYSTEM PRIVATE ${${module}_INCLUDE_DIRS})
        target_link_libraries(hearth_${layer} PUBLIC ${CMAKE_DL_LIBS})
    endif()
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
