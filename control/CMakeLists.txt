add_library(control STATIC
    base/error.c
    base/file.c
    base/log.c
    base/memory.c
    base/text.c
    cli/interrupt.c
    cli/options.c
    cli/progress.c
    cli/render.c
    cli/usage.c
    commands/bank_commands.c
    commands/command.c
    commands/daemon_commands.c
    control.c
    daemon/daemon.c
    daemon/dispatcher.c
    daemon/schedule.c
    daemon/timetag.c
    field.c
    formats/ini_file.c
    formats/lines.c
    formats/score.c
    formats/score_osc.c
    formats/score_text.c
    formats/sound_writer.c
    link.c
    osc/address.c
    osc/client.c
    osc/framing.c
    osc/message.c
    osc/packet.c
    osc/server.c
    osc/tcp.c
    phase_design.c
    rows.c
    settings.c
    step_calculator.c)
target_link_libraries(control PUBLIC jack_host PkgConfig::LIBRARIES)

foreach(program partiald partialctl)
    add_executable(${program} cli/${program}.c)
    target_link_libraries(${program} PRIVATE control)
    # Binds every symbol at start, and not on the audio thread's first call.
    target_link_options(${program} PRIVATE LINKER:-z,now LINKER:--as-needed)
endforeach()
