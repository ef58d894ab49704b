add_executable(partialctl
    actions.c
    lists.c
    main.c
    play/cues.c
    play/encode.c
    play/ending.c
    play/performance.c
    play/play.c
    play/playback.c
    play/tracks.c
    reply.c
    send.c
    status.c
    table.c
    top/display.c
    top/levels.c
    top/meters.c
    top/snapshot.c
    top/spectrum.c
    top/top.c
    top/view.c
    top/watch.c)
target_link_libraries(partialctl PRIVATE control PkgConfig::NCURSES)
target_link_options(partialctl PRIVATE LINKER:--as-needed)
install(TARGETS partialctl)
