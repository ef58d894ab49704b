# These layers pass a struct op by value. GCC would note that version 4.3 did that in another way.
add_compile_options($<$<C_COMPILER_ID:GNU>:-Wno-psabi>)

add_layer(base FOLDERS base USES engine_shared SYSTEM Threads::Threads)
add_layer(osc FOLDERS osc USES base SYSTEM PkgConfig::LIBLO)
add_layer(model FOLDERS model model/patch model/measured model/tracks
          USES base engine SYSTEM PkgConfig::KISSFFT Threads::Threads)
add_layer(formats FOLDERS formats formats/sound formats/tracks formats/tuning formats/instrument
          USES model SYSTEM PkgConfig::INIH PkgConfig::SNDFILE ${FTS_LIBRARY})
add_layer(analysis FOLDERS analysis USES formats SYSTEM PkgConfig::KISSFFT)
add_layer(measure FOLDERS measure USES analysis SYSTEM PkgConfig::KISSFFT)
add_layer(synth FOLDERS synth USES model)
add_layer(library FOLDERS library USES formats SYSTEM Threads::Threads)
add_layer(state FOLDERS state USES library synth)
add_layer(commands FOLDERS commands USES state analysis osc SYSTEM PkgConfig::KISSFFT)
add_layer(dispatch FOLDERS dispatch USES commands SYSTEM Threads::Threads)
add_layer(score FOLDERS score USES commands)
add_layer(net FOLDERS hosts/net USES osc)
add_layer(web FOLDERS hosts/web USES commands net
          SYSTEM PkgConfig::LWS PkgConfig::JANSSON Threads::Threads)
if(PARTIALD_AVAHI AND AVAHI_FOUND)
    target_link_libraries(web PRIVATE PkgConfig::AVAHI)
else()
    message(STATUS "Without Avahi, the daemon will not announce itself on the network")
    set_source_files_properties(hosts/web/announcer.c PROPERTIES
                                COMPILE_DEFINITIONS PARTIALD_WITHOUT_AVAHI)
endif()
add_layer(jack_host FOLDERS hosts/jack USES model jack_callback
          SYSTEM PkgConfig::JACK ${CMAKE_DL_LIBS})
add_layer(daemon FOLDERS hosts/daemon USES dispatch net web jack_host
          SYSTEM PkgConfig::ALSA PkgConfig::SYSTEMD)
add_layer(terminal FOLDERS hosts/terminal USES base)

# GCC vectorises and inlines these loops only at -O3.
set_source_files_properties(analysis/peaks.c analysis/prediction.c analysis/replay.c analysis/stft.c
                            analysis/tracker.c model/measured/note_blend.c
                            PROPERTIES COMPILE_OPTIONS "-O3;-ffp-contract=off")
set_source_files_properties(measure/beats.c measure/periodogram.c measure/pitch_curve.c
                            PROPERTIES COMPILE_OPTIONS "-O3;-ffp-contract=off")
set_source_files_properties(model/step_calculator.c PROPERTIES COMPILE_OPTIONS -mgeneral-regs-only)
file(RELATIVE_PATH bin_to_data ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/partiald)
set_source_files_properties(library/library.c PROPERTIES COMPILE_DEFINITIONS
                            PARTIALD_BIN_TO_DATA="${bin_to_data}")

# Builds the files of a folder that have one ending into a target, as a list of struct factory_file.
function(build_in target list folder ending)
    set(folder ${PROJECT_SOURCE_DIR}/${folder})
    set(source ${CMAKE_CURRENT_BINARY_DIR}/${list}.c)
    set(text "#include \"control/library/factory.h\"\n")
    file(GLOB_RECURSE paths CONFIGURE_DEPENDS ${folder}/*.${ending})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${paths})
    foreach(path ${paths})
        file(RELATIVE_PATH name ${folder} ${path})
        string(REPLACE .${ending} "" name ${name})
        file(SIZE ${path} size)
        string(MAKE_C_IDENTIFIER ${list}_${name} symbol)
        string(APPEND text "extern const unsigned char ${symbol}[] __attribute__((visibility(\"hidden\")));"
                           "\n__asm__(\".pushsection .rodata\\n"
                           ".globl ${symbol}\\n${symbol}: .incbin \\\"${path}\\\"\\n.popsection\");\n")
        string(APPEND entries "{\"${name}\", ${symbol}, ${size}},\n")
    endforeach()
    file(GENERATE OUTPUT ${source} CONTENT "${text}const struct factory_file ${list}[] = {\n${entries}{0}};\n")
    set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS -fno-lto OBJECT_DEPENDS "${paths}")
    target_sources(${target} PRIVATE ${source})
endfunction()

# The factory files and the browser panel are built in, so that they are found wherever the program runs.
build_in(library factory_patches config/patches ini)
build_in(library factory_scales config/tunings scl)
build_in(library factory_keymaps config/tunings kbm)
build_in(library factory_instruments config/instruments instrument)
foreach(ending html css js svg)
    build_in(web panel_${ending} clients/web ${ending})
endforeach()

file(GLOB sources CONFIGURE_DEPENDS hosts/cli/*.c)
add_executable(partiald ${sources})
target_link_libraries(partiald PRIVATE daemon score measure terminal)
# Binds every symbol at start, and not on the audio thread's first call.
target_link_options(partiald PRIVATE LINKER:-z,now LINKER:--as-needed)
install(TARGETS partiald)
