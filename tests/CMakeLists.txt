# Each test_*.c under unit/ is one cmocka program, linked with every layer and with support/*.c.

if(HEARTH_FAT_OBJECTS)
    set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
    add_link_options(-fno-lto)
endif()

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC hearth_server hearth_library PkgConfig::cmocka)

add_custom_target(unit_tests)
add_custom_target(stress_tests) # the multi-threaded ones, which also run under ThreadSanitizer

file(GLOB_RECURSE programs CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS programs)
    cmake_path(GET source STEM name)
    add_executable(${name} EXCLUDE_FROM_ALL ${source})
    target_link_libraries(${name} PRIVATE test_support)
    add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(${name} PROPERTIES TIMEOUT 300)
    add_dependencies(unit_tests ${name})
    if(name MATCHES "stress")
        add_dependencies(stress_tests ${name})
    endif()
endforeach()

add_test(NAME reference_is_current COMMAND hearth-reference --check ${PROJECT_SOURCE_DIR}/docs)
add_dependencies(unit_tests hearth-reference)

add_subdirectory(fuzz)
add_subdirectory(linearizable)
add_subdirectory(planted)
add_subdirectory(faults)
add_subdirectory(mocks)
