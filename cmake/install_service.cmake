# Installs the systemd units and hearth.conf. The units name absolute paths, and --prefix is known
# only now, during the installation. install.cmake sets the variables.

get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
cmake_path(ABSOLUTE_PATH bindir BASE_DIRECTORY "${prefix}")
if(prefix STREQUAL "/usr")
    cmake_path(ABSOLUTE_PATH sysconfdir BASE_DIRECTORY /)
else()
    cmake_path(ABSOLUTE_PATH sysconfdir BASE_DIRECTORY "${prefix}")
endif()

file(READ "${packaging}/common.service" common)
foreach(unit hearth.service hearth-memcached.service)
    configure_file("${packaging}/${unit}.in" "${scratch}-${unit}" @ONLY)
    file(INSTALL "${scratch}-${unit}" RENAME ${unit} DESTINATION "${prefix}/lib/systemd/system")
    file(REMOVE "${scratch}-${unit}")
endforeach()

if(EXISTS "$ENV{DESTDIR}${sysconfdir}/hearth/hearth.conf")
    message(STATUS "Keeping: $ENV{DESTDIR}${sysconfdir}/hearth/hearth.conf")
else()
    file(INSTALL "${packaging}/hearth.conf" DESTINATION "${sysconfdir}/hearth")
endif()
