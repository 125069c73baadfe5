# Run by cpack before it packs: the modes must not follow from the builder's umask.

execute_process(COMMAND chmod -R u+w,go=u,go-w,g-s ${CPACK_TEMPORARY_DIRECTORY} COMMAND_ERROR_IS_FATAL ANY)
file(CHMOD ${CPACK_TEMPORARY_DIRECTORY}/etc/gaugeway/credentials PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
