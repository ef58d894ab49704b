add_subdirectory(partialctl)

set(PARTIALD_SUPERCOLLIDER_DIR "" CACHE STRING "Where the Quark's folder goes; empty chooses by prefix")
set(PARTIALD_PD_DIR "" CACHE STRING "Where the Pd abstractions go; empty chooses by prefix")

# The folders depend on the prefix, and `cmake --install --prefix` can change that.
configure_file(install.cmake.in install.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install.cmake)
