add_layer(base FOLDERS base USES engine_shared SYSTEM Threads::Threads)
add_layer(osc FOLDERS osc USES base SYSTEM PkgConfig::LIBLO)
add_layer(model FOLDERS model USES base engine SYSTEM PkgConfig::KISSFFT)
add_layer(formats FOLDERS formats USES model SYSTEM PkgConfig::INIH PkgConfig::SNDFILE)
add_layer(analysis FOLDERS analysis USES formats SYSTEM PkgConfig::KISSFFT)
add_layer(synth FOLDERS synth USES model)
add_layer(library FOLDERS library USES formats synth)
add_layer(commands FOLDERS commands USES library osc SYSTEM PkgConfig::KISSFFT)
add_layer(dispatch FOLDERS dispatch USES commands SYSTEM Threads::Threads)
add_layer(score FOLDERS score USES commands)
add_layer(net FOLDERS hosts/net USES osc)
add_layer(jack_host FOLDERS hosts/jack USES model jack_callback SYSTEM PkgConfig::JACK)
add_layer(daemon FOLDERS hosts/daemon USES dispatch net jack_host
          SYSTEM PkgConfig::ALSA PkgConfig::SYSTEMD)
add_layer(terminal FOLDERS hosts/terminal USES base)

# GCC vectorises and inlines these loops only at -O3.
set_source_files_properties(analysis/peaks.c analysis/stft.c analysis/tracker.c PROPERTIES
                            COMPILE_OPTIONS -O3)
set_source_files_properties(model/step_calculator.c PROPERTIES COMPILE_OPTIONS -mgeneral-regs-only)
file(RELATIVE_PATH bin_to_data ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/partiald)
set_source_files_properties(library/library.c PROPERTIES COMPILE_DEFINITIONS
                            PARTIALD_BIN_TO_DATA="${bin_to_data}")

# The factory patches are built in, so that they are found wherever the program runs.
file(GLOB patches CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/config/patches/*.ini)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${patches})
foreach(patch ${patches})
    get_filename_component(name ${patch} NAME_WE)
    file(SIZE ${patch} size)
    file(READ ${patch} hex HEX)
    string(REGEX REPLACE "(..)" "0x\\1," bytes ${hex})
    string(APPEND entries "{\"${name}\", (const unsigned char[]){${bytes}}, ${size}},\n")
endforeach()
file(GENERATE OUTPUT factory_patches.c CONTENT "#include \"control/library/library.h\"
const struct factory_patch factory_patches[] = {\n${entries}{0}};\n")
target_sources(library PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/factory_patches.c)

file(GLOB sources CONFIGURE_DEPENDS hosts/cli/*.c)
add_executable(partiald ${sources})
target_link_libraries(partiald PRIVATE daemon score analysis terminal)
# Binds every symbol at start, and not on the audio thread's first call.
target_link_options(partiald PRIVATE LINKER:-z,now LINKER:--as-needed)
install(TARGETS partiald)
