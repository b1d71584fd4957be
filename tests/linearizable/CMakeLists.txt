# The parts of unit/server/test_linearizable_*.c.

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(linearizable STATIC EXCLUDE_FROM_ALL ${sources})
target_link_libraries(linearizable PUBLIC test_support)

target_link_libraries(test_linearizable_checker PRIVATE linearizable)
target_link_libraries(test_linearizable_stress PRIVATE linearizable)
target_link_options(test_linearizable_stress PRIVATE LINKER:--wrap=cache_incr)
target_link_libraries(test_linearizable_warm_stress PRIVATE linearizable)
target_link_options(test_linearizable_warm_stress PRIVATE LINKER:--wrap=exclusions_cover)
