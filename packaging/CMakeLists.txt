set(PARTIALD_SYSTEM_UNIT_DIR lib/systemd/system CACHE STRING "Where the system units go")
set(systemd ${PROJECT_SOURCE_DIR}/systemd)
set(config ${PROJECT_SOURCE_DIR}/config)

# The units name the programs by their full paths, and `cmake --install --prefix` can change those.
install(CODE "
    get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}/\" ABSOLUTE)
    get_filename_component(BINDIR \"${CMAKE_INSTALL_BINDIR}\" ABSOLUTE BASE_DIR \"\${prefix}\")
    get_filename_component(LIBEXECDIR \"${CMAKE_INSTALL_LIBEXECDIR}\" ABSOLUTE BASE_DIR \"\${prefix}\")
    foreach(unit partiald.service partiald.user.service)
        configure_file(\"${systemd}/\${unit}.in\" \"${CMAKE_CURRENT_BINARY_DIR}/\${unit}\" @ONLY)
    endforeach()")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/partiald.service ${systemd}/partiald-jackd.service
        DESTINATION ${PARTIALD_SYSTEM_UNIT_DIR})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/partiald.user.service
        DESTINATION lib/systemd/user RENAME partiald.service)
install(FILES ${systemd}/partiald.sysusers DESTINATION lib/sysusers.d RENAME partiald.conf)
install(PROGRAMS ${systemd}/on-desktop DESTINATION ${CMAKE_INSTALL_LIBEXECDIR}/partiald)

# Nothing is written to /etc: the defaults are built in, and these are copies to start from.
install(DIRECTORY ${config}/ DESTINATION ${CMAKE_INSTALL_DATADIR}/partiald)

install(FILES man/partiald.1 man/partialctl.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

# Whatever the manual links to in the source tree is installed beside it, so that no link is dead.
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages})
foreach(page ${pages})
    get_filename_component(folder ${page} DIRECTORY)
    file(READ ${page} text)
    string(REPLACE "](" "LINK(" text "${text}") # a lone bracket would upset CMake's lists
    string(REGEX MATCHALL "LINK\\([A-Za-z0-9_./-]+[#)]" links "${text}")
    foreach(link ${links})
        string(REGEX REPLACE "^LINK.(.*).$" "\\1" link "${link}")
        get_filename_component(target ${link} ABSOLUTE BASE_DIR ${folder})
        file(RELATIVE_PATH place ${PROJECT_SOURCE_DIR} ${target})
        get_filename_component(destination ${CMAKE_INSTALL_DOCDIR}/${place} DIRECTORY)
        if(place MATCHES "^(docs/|README.md$)")
            continue()
        elseif(IS_DIRECTORY ${target})
            install(DIRECTORY ${target} DESTINATION ${destination})
        else()
            install(FILES ${target} DESTINATION ${destination})
        endif()
    endforeach()
endforeach()

foreach(program partiald partialctl)
    install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
            RENAME ${program})
endforeach()
