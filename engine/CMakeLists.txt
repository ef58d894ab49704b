# What the audio thread runs. It is kept apart so that a test can list all that it calls.
add_library(realtime STATIC
    bank.c
    buses.c
    crew.c
    engine.c
    fixed/fixed_bank.c
    fixed/model.c
    governor.c
    jack/frame_clock.c
    kernels/page.c
    kernels/scalar.c
    master.c
    mixer.c
    modulation.c
    monitor.c
    pages.c
    pan.c
    phase.c
    queue.c
    row.c
    shares.c
    tracks/follower.c
    tracks/track_set.c
    voices/choir.c
    voices/levels.c
    voices/sounding.c
    voices/tracking.c
    voices/voice.c)
set_source_files_properties(kernels/page.c master.c mixer.c monitor.c tracks/follower.c
                            voices/levels.c voices/sounding.c PROPERTIES
                            COMPILE_OPTIONS "-O3;-fno-trapping-math;-ffp-contract=off")
set_source_files_properties(fixed/model.c PROPERTIES COMPILE_OPTIONS -mgeneral-regs-only)
target_link_libraries(realtime PUBLIC m)

# Only these files get instruction-set flags, so one binary runs on any processor.
function(add_kernel name)
    target_sources(realtime PRIVATE kernels/${name}.c)
    set_source_files_properties(kernels/${name}.c PROPERTIES
                                COMPILE_OPTIONS "-O3;-ffp-contract=fast;${ARGN}")
endfunction()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_kernel(sse2)
    add_kernel(avx2 -mavx2 -mfma)
    add_kernel(avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma
               -mprefer-vector-width=512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    add_kernel(neon)
endif()

add_library(engine STATIC arena.c crew_threads.c kernels/dispatch.c kernels/plan.c setup.c)
target_link_libraries(engine PUBLIC realtime Threads::Threads)

if(NOT PARTIALD_ENGINE_ONLY)
    add_library(jack_host STATIC jack/host.c jack/wiring.c)
    target_link_libraries(jack_host PUBLIC engine PkgConfig::JACK)
endif()
