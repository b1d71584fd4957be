# CPack runs this on the staged files, to add what Debian expects of any package.

string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
foreach(component server library development)
    string(TOUPPER ${component} upper)
    set(name ${CPACK_DEBIAN_${upper}_PACKAGE_NAME})
    set(documents "${CPACK_TEMPORARY_DIRECTORY}/${component}/usr/share/doc/${name}")
    configure_file("${CPACK_RESOURCE_FILE_LICENSE}" "${documents}/copyright"
                   COPYONLY NO_SOURCE_PERMISSIONS)
    file(WRITE "${documents}/changelog"
         "hearth (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium\n\n"
         "  * Build of version ${CPACK_PACKAGE_VERSION}.\n\n"
         " -- ${CPACK_PACKAGE_CONTACT}  ${date}\n")
    execute_process(COMMAND gzip -9n "${documents}/changelog" COMMAND_ERROR_IS_FATAL ANY)
endforeach()

execute_process(COMMAND gzip -9n "${CPACK_TEMPORARY_DIRECTORY}/server/usr/share/man/man1/hearth.1"
                COMMAND_ERROR_IS_FATAL ANY)
