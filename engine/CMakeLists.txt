# The audio thread runs these two layers, so a test checks every library function that they call.
add_layer(engine_shared FOLDERS shared USES m)
add_layer(realtime FOLDERS bank fixed mix parallel voices USES engine_shared)
if(CMAKE_C_COMPILER_ID STREQUAL "Clang" AND CMAKE_C_COMPILER_VERSION VERSION_GREATER_EQUAL 20)
    # These check all that is marked REALTIME, in every layer.
    target_compile_options(engine_shared PUBLIC -Wfunction-effects)
    set_source_files_properties(jack/process.c jack/transport.c PROPERTIES
                                COMPILE_OPTIONS "-include;engine/jack/nonblocking.h")
endif()
target_sources(realtime PRIVATE engine.c kernels/page.c kernels/scalar.c)
set_source_files_properties(bank/lockstep.c bank/row_group.c kernels/page.c mix/master.c mix/mixer.c
                            mix/lookahead.c mix/reverb.c mix/timeline.c shared/monitor.c
                            voices/lfo.c voices/modulators.c
                            voices/source_contours.c voices/source_shape.c voices/source_tracks.c
                            voices/source_wavetable.c voices/track_noise.c voices/track_row_map.c
                            voices/voice_envelopes.c voices/voice_filters.c voices/voice_levels.c
                            voices/voice_modulation.c voices/voice_output.c voices/voice_spectrum.c
                            PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math;-ffp-contract=off")
set_source_files_properties(fixed/model.c PROPERTIES COMPILE_OPTIONS -mgeneral-regs-only)

# Only these files get instruction-set flags, so one binary runs on any processor.
function(add_kernel name)
    target_sources(realtime PRIVATE kernels/${name}.c)
    set(options -O3 -ffp-contract=fast ${ARGN})
    if(PARTIALD_SANITIZE)
        list(APPEND options -fno-unroll-loops) # it would take minutes to compile
    endif()
    set_source_files_properties(kernels/${name}.c PROPERTIES COMPILE_OPTIONS "${options}")
endfunction()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_kernel(sse2)
    add_kernel(avx2 -mavx2 -mfma)
    add_kernel(avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma
               -mprefer-vector-width=512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    add_kernel(neon)
endif()

add_layer(engine FOLDERS setup USES realtime SYSTEM Threads::Threads)
if(NOT PARTIALD_ENGINE_ONLY)
    add_layer(jack_callback FOLDERS jack USES engine SYSTEM PkgConfig::JACK)
endif()
