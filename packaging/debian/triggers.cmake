# CPack runs this on the finished packages. It gives a library's package scripts that call ldconfig,
# and cannot be told not to. Debian wants the trigger alone.

list(FILTER CPACK_PACKAGE_FILES INCLUDE REGEX "/${CPACK_DEBIAN_LIBRARY_PACKAGE_NAME}_[^/]*$")
foreach(package IN LISTS CPACK_PACKAGE_FILES)
    execute_process(COMMAND dpkg-deb --raw-extract ${package} ${package}.files
                    COMMAND_ERROR_IS_FATAL ANY)
    file(REMOVE ${package}.files/DEBIAN/postinst ${package}.files/DEBIAN/postrm)
    execute_process(COMMAND dpkg-deb --root-owner-group --build ${package}.files ${package}
                    OUTPUT_QUIET COMMAND_ERROR_IS_FATAL ANY)
endforeach()
