# What `cmake --install` installs, and the Debian package that `cpack` makes of it.
include(GNUInstallDirs)

add_custom_command(TARGET episweep POST_BUILD
                   COMMAND episweep completion bash > episweep.bash BYPRODUCTS episweep.bash)
install(TARGETS episweep)
install(FILES ${thrust_library} DESTINATION lib/episweep OPTIONAL)
install(FILES ${PROJECT_BINARY_DIR}/episweep.bash RENAME episweep
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The episweep developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Kernels are compiled at run time. NVRTC and the driver are loaded only where they exist.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++ | clang")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, slurm-client")
include(CPack)
