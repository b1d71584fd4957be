# read.c takes the place of the engine's own in the stress tests that must catch its bugs.

add_library(planted OBJECT EXCLUDE_FROM_ALL read.c)
target_link_libraries(planted PUBLIC test_support)

target_link_libraries(test_engine_stress PRIVATE planted)
target_link_libraries(test_linearizable_stress PRIVATE planted)
