# The programs with what goes with them, and the Debian packages.

install(TARGETS oneseekd oneseek RUNTIME COMPONENT programs)
install(FILES man/oneseek.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT programs)
install(FILES man/oneseekd.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8 COMPONENT programs)
foreach(program oneseek oneseekd)
  install(FILES completion.bash RENAME ${program}
    DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT programs)
  install(FILES completion.fish RENAME ${program}.fish
    DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d COMPONENT programs)
endforeach()
# Debian's zsh looks in another folder for what a package brings. No package holds `plain`.
install(FILES completion.zsh RENAME _oneseek
  DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/site-functions COMPONENT plain)
install(FILES completion.zsh RENAME _oneseek
  DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions COMPONENT service EXCLUDE_FROM_ALL)
install(DIRECTORY ../docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT programs)
install(FILES twemproxy/twemproxy.yml
  DESTINATION ${CMAKE_INSTALL_DATADIR}/oneseek/twemproxy COMPONENT programs)
install(PROGRAMS twemproxy/split.py
  DESTINATION ${CMAKE_INSTALL_DATADIR}/oneseek/twemproxy COMPONENT programs)
install(DIRECTORY ../docker/sharded-failover
  DESTINATION ${CMAKE_INSTALL_DATADIR}/oneseek COMPONENT programs)

# Only a package holds these: a plain install stays within its prefix, and must not replace a config
# file that someone has edited.
install(FILES oneseek.service DESTINATION /lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)
install(FILES oneseekd.conf DESTINATION /etc/oneseek COMPONENT service EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_CONTACT "The oneseek maintainers")
set(CPACK_STRIP_FILES ON)
# The packages' folders must not take their modes from the builder's umask.
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_COMPONENTS_ALL programs service development)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)

set(CPACK_DEBIAN_DAEMON_PACKAGE_NAME oneseek)
set(CPACK_DEBIAN_DAEMON_PACKAGE_SECTION database)
set(CPACK_DEBIAN_DAEMON_DESCRIPTION "The daemon oneseekd, as a service, and the oneseek CLI.")
set(CPACK_DEBIAN_DAEMON_PACKAGE_DEPENDS passwd)
set(CPACK_DEBIAN_DAEMON_PACKAGE_SUGGESTS "redis-sentinel, haproxy, nutcracker")
set(CPACK_DEBIAN_DAEMON_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_DAEMON_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_DAEMON_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/debian/)
set(CPACK_DEBIAN_DAEMON_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME liboneseek-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
  "The C++ libraries that talk to a server and read snapshot files.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
  "libexpected-dev, libfmt-dev, libisal-dev, liblz4-dev, libprotobuf-dev, libssl-dev")

set(CPACK_COMPONENT_PROGRAMS_GROUP daemon)
set(CPACK_COMPONENT_SERVICE_GROUP daemon)
include(CPack)
