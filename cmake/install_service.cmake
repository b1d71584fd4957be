# Installs the systemd units and hearth.conf. The units name absolute paths, and --prefix is known
# only now, during the installation. install.cmake sets the variables.

get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
cmake_path(ABSOLUTE_PATH bindir BASE_DIRECTORY "${prefix}")
if(prefix STREQUAL "/usr")
    cmake_path(ABSOLUTE_PATH sysconfdir BASE_DIRECTORY /)
else()
    cmake_path(ABSOLUTE_PATH sysconfdir BASE_DIRECTORY "${prefix}")
endif()

cmake_path(ABSOLUTE_PATH helpers BASE_DIRECTORY "${prefix}")

foreach(part common unprivileged)
    file(READ "${packaging}/${part}.service" ${part})
    string(CONFIGURE "${${part}}" ${part} @ONLY)
endforeach()

# install_unit(TEMPLATE PATH) fills a template in, as PATH in systemd's directory.
function(install_unit template path)
    cmake_path(GET path FILENAME name)
    cmake_path(GET path PARENT_PATH directory)
    configure_file("${packaging}/${template}.in" "${scratch}-${name}" @ONLY)
    file(INSTALL "${scratch}-${name}" RENAME ${name}
         DESTINATION "${prefix}/lib/systemd/system/${directory}")
    file(REMOVE "${scratch}-${name}")
endfunction()

foreach(unit hearth.service hearth@.service hearth-memcached.service)
    install_unit(${unit} ${unit})
endforeach()
install_unit(memcached-drop-in.conf memcached.service.d/hearth.conf)

if(EXISTS "$ENV{DESTDIR}${sysconfdir}/hearth/hearth.conf")
    message(STATUS "Keeping: $ENV{DESTDIR}${sysconfdir}/hearth/hearth.conf")
else()
    file(INSTALL "${packaging}/hearth.conf" DESTINATION "${sysconfdir}/hearth")
endif()
