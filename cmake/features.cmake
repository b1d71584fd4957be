# The optional features. Each is ON, OFF or AUTO, which is on if its library is there and new enough.

find_package(PkgConfig REQUIRED)

# hearth_find_feature(OPTION MODULE VERSION HELP) declares the option and looks for the pkg-config
# module. It leaves the variable OPTION true or false, and defines the macro as 1 or 0 everywhere.
macro(hearth_find_feature option module version help)
    set(${option} AUTO CACHE STRING "${help}: ON, OFF or AUTO")
    if(${option})
        pkg_check_modules(${module} QUIET IMPORTED_TARGET ${module}>=${version})
        if(NOT ${module}_FOUND AND ${option} STREQUAL "AUTO")
            message(WARNING "${option} is off, since it needs ${module} ${version} or later. "
                            "To silence this, give -D${option}=OFF.")
            set(${option} OFF)
        elseif(NOT ${module}_FOUND)
            message(FATAL_ERROR "${option} needs ${module} ${version} or later.")
        endif()
    endif()
    target_compile_definitions(hearth_base PUBLIC ${option}=$<BOOL:${${option}}>)
endmacro()

# hearth_feature(OPTION LAYER MODULE VERSION HELP) links the layer with the module, if it is on.
macro(hearth_feature option layer module version help)
    hearth_find_feature(${option} ${module} ${version} "${help}")
    if(${option})
        target_link_libraries(hearth_${layer} PUBLIC PkgConfig::${module})
    endif()
endmacro()

# The same for a library that the layer loads with dlopen: only its headers are used.
macro(hearth_loaded_feature option layer module version help)
    hearth_find_feature(${option} ${module} ${version} "${help}")
    if(${option})
        target_include_directories(hearth_${layer} SYSTEM PRIVATE ${${module}_INCLUDE_DIRS})
        target_link_libraries(hearth_${layer} PUBLIC ${CMAKE_DL_LIBS})
    endif()
endmacro()
