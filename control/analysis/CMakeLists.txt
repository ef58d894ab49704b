target_sources(control PRIVATE
    analyze.c
    analyzer.c
    peaks.c
    plot.c
    plot_svg.c
    recording.c
    sdif_encoding.c
    set_frames.c
    spear_encoding.c
    spectrum.c
    track_writer.c
    tracker.c
    window_choice.c)
# GCC vectorises and inlines these loops only at -O3.
set_source_files_properties(peaks.c spectrum.c tracker.c TARGET_DIRECTORY control PROPERTIES COMPILE_OPTIONS -O3)
