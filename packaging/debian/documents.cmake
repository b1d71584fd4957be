# CPack runs this on the staged files, to add what Debian expects of any package.

foreach(component server library development)
    string(TOUPPER ${component} upper)
    set(share "${CPACK_TEMPORARY_DIRECTORY}/${component}/usr/share")
    configure_file("${CPACK_RESOURCE_FILE_LICENSE}"
                   "${share}/doc/${CPACK_DEBIAN_${upper}_PACKAGE_NAME}/copyright"
                   COPYONLY NO_SOURCE_PERMISSIONS)
endforeach()

execute_process(COMMAND gzip -9n "${CPACK_TEMPORARY_DIRECTORY}/server/usr/share/man/man1/hearth.1"
                COMMAND_ERROR_IS_FATAL ANY)
