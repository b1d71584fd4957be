# The Debian packages that CPack makes of install.cmake's components.

set(debian ${PROJECT_SOURCE_DIR}/packaging/debian)

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Hearth authors <hearth@example.invalid>")
set(CPACK_PRE_BUILD_SCRIPTS ${debian}/documents.cmake)
set(CPACK_POST_BUILD_SCRIPTS ${debian}/triggers.cmake)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_PACKAGE_SOURCE hearth)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "in-memory cache that stands in for memcached")

set(CPACK_DEBIAN_SERVER_PACKAGE_NAME hearth)
set(CPACK_DEBIAN_SERVER_PACKAGE_SECTION web)
set(CPACK_DEBIAN_SERVER_DESCRIPTION
    "The server speaks memcached's text, meta and binary protocols, takes its
options, and keeps its items over a restart.")
set(CPACK_DEBIAN_SERVER_PACKAGE_CONTROL_EXTRA
    ${debian}/conffiles ${debian}/postinst ${debian}/prerm ${debian}/postrm)
set(CPACK_DEBIAN_SERVER_PACKAGE_DEPENDS "systemd | systemd-standalone-sysusers | systemd-sysusers")
# These are loaded while running, so the binary does not show that it needs them.
if(HEARTH_HTTP)
    string(APPEND CPACK_DEBIAN_SERVER_PACKAGE_DEPENDS ", libmicrohttpd12")
endif()
if(HEARTH_SASL)
    set(CPACK_DEBIAN_SERVER_PACKAGE_RECOMMENDS libsasl2-modules)
endif()

set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libhearth${HEARTH_ABI})
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libs)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION
    "This is the cache's engine as a shared library, for use inside a program.")
set(CPACK_DEBIAN_LIBRARY_PACKAGE_CONTROL_EXTRA ${debian}/triggers ${PROJECT_BINARY_DIR}/shlibs)
file(CONFIGURE OUTPUT shlibs
     CONTENT "libhearth ${HEARTH_ABI} libhearth${HEARTH_ABI} (>= ${PROJECT_VERSION})\n")

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libhearth-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
    "These are the header, the pkg-config and CMake files, and an example, for
building programs with libhearth.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS "libhearth${HEARTH_ABI} (= ${PROJECT_VERSION})")

set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
include(CPack)
