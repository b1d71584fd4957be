# What `cmake --install` installs, in three components: server, library and development.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# ---- The server ----

add_executable(hearth-manual tools/manual.c)
target_link_libraries(hearth-manual PRIVATE hearth_server)
foreach(name IN ITEMS hearth.1 completion.bash)
    add_custom_command(OUTPUT ${name} DEPENDS hearth-manual packaging/${name}
                       COMMAND hearth-manual ${PROJECT_SOURCE_DIR}/packaging/${name} ${name})
endforeach()
add_custom_target(installable ALL DEPENDS hearth.1 completion.bash)
add_dependencies(installable hearth libhearth)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME server)
install(TARGETS hearth)
install(FILES ${PROJECT_BINARY_DIR}/hearth.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/completion.bash RENAME hearth
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES packaging/systemd/sysusers.conf RENAME hearth.conf DESTINATION lib/sysusers.d)
install(PROGRAMS packaging/systemd/prepare packaging/systemd/reload
        DESTINATION ${CMAKE_INSTALL_LIBEXECDIR}/hearth)
install(DIRECTORY packaging/monitoring/ DESTINATION ${CMAKE_INSTALL_DATADIR}/hearth)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(CODE "set(packaging [[${PROJECT_SOURCE_DIR}/packaging/systemd]])
              set(helpers [[${CMAKE_INSTALL_LIBEXECDIR}/hearth]])
              set(scratch [[${PROJECT_BINARY_DIR}/installing]])
              set(bindir [[${CMAKE_INSTALL_BINDIR}]])
              set(sysconfdir [[${CMAKE_INSTALL_SYSCONFDIR}]])")
install(SCRIPT cmake/install_service.cmake)

# ---- The library ----

install(TARGETS libhearth EXPORT hearth INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}
        LIBRARY COMPONENT library NAMELINK_COMPONENT development)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
install(DIRECTORY include/hearth TYPE INCLUDE)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DOCDIR})

write_basic_package_version_file(hearth-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT hearth NAMESPACE hearth:: FILE hearth-config.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/hearth)
install(FILES ${PROJECT_BINARY_DIR}/hearth-config-version.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/hearth)

# Relative paths, so that the file is right under any prefix.
file(RELATIVE_PATH pc_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" pc_to_prefix ${pc_to_prefix})
file(RELATIVE_PATH prefix_to_includedir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(RELATIVE_PATH prefix_to_libdir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
configure_file(packaging/hearth.pc.in hearth.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/hearth.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
