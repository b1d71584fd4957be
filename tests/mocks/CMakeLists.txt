# Each NAME.c here is a kernel that this one may not be, as mock_NAME.so for LD_PRELOAD.

add_custom_target(mocks)

file(GLOB mocks CONFIGURE_DEPENDS *.c)
foreach(source IN LISTS mocks)
    cmake_path(GET source STEM name)
    add_library(mock_${name} MODULE ${source})
    set_target_properties(mock_${name} PROPERTIES PREFIX ""
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    add_dependencies(mocks mock_${name})
endforeach()
