add_library(control STATIC
    base/error.c
    base/file.c
    base/headroom.c
    base/log.c
    base/memory.c
    base/text.c
    cli/interrupt.c
    cli/options.c
    cli/progress.c
    cli/render.c
    cli/usage.c
    commands/bank_commands.c
    commands/call.c
    commands/command.c
    commands/daemon_commands.c
    commands/modulation_commands.c
    commands/note_commands.c
    commands/patch_commands.c
    commands/query_commands.c
    commands/track_commands.c
    control.c
    daemon/audio.c
    daemon/backlog.c
    daemon/daemon.c
    daemon/dispatcher.c
    daemon/keeper.c
    daemon/loader.c
    daemon/midi_input.c
    daemon/notifier.c
    daemon/reload.c
    daemon/schedule.c
    daemon/session.c
    daemon/stale_futex.c
    daemon/timetag.c
    field.c
    formats/ini_file.c
    formats/lines.c
    formats/patch_file.c
    formats/scala.c
    formats/score.c
    formats/score_midi.c
    formats/score_osc.c
    formats/score_text.c
    formats/sound_reader.c
    formats/sound_writer.c
    formats/state_reader.c
    formats/state_uploads.c
    formats/state_writer.c
    formats/track_builder.c
    formats/track_file.c
    formats/track_sdif.c
    formats/track_spear.c
    formats/vectors.c
    formats/words.c
    library/job.c
    library/library.c
    library/listing.c
    library/presets.c
    link.c
    midi/parser.c
    midi/receiver.c
    midi/sequencer.c
    midi/sysex.c
    osc/address.c
    osc/client.c
    osc/framing.c
    osc/message.c
    osc/packet.c
    osc/pattern.c
    osc/server.c
    osc/tcp.c
    phase_design.c
    reports/bands.c
    reports/reports.c
    reports/subscribers.c
    routing.c
    rows.c
    settings.c
    state.c
    step_calculator.c
    tables.c
    tracks/players.c
    tracks/track_ref.c
    tracks/track_store.c
    voices/instrument.c
    voices/keyboard.c
    voices/maps.c
    voices/partial_list.c
    voices/patch.c
    voices/patch_help.c
    voices/spectra.c
    voices/tuning.c
    voices/voices.c)
target_link_libraries(control PUBLIC jack_host PkgConfig::LIBRARIES)
set_source_files_properties(step_calculator.c PROPERTIES COMPILE_OPTIONS -mgeneral-regs-only)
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
target_sources(control PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/factory_patches.c)

add_executable(partiald cli/partiald.c)
target_link_libraries(partiald PRIVATE control)
# Binds every symbol at start, and not on the audio thread's first call.
target_link_options(partiald PRIVATE LINKER:-z,now LINKER:--as-needed)
install(TARGETS partiald)

add_subdirectory(analysis)
add_subdirectory(partialctl)
