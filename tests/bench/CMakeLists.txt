# The rivals get every advantage that this very processor offers.
foreach(name methods multiply_adds)
    add_executable(${name} EXCLUDE_FROM_ALL ${name}.c)
    target_compile_options(${name} PRIVATE -O3 -march=native -ffp-contract=fast -fopenmp-simd
                                           -fno-trapping-math)
    target_link_libraries(${name} PRIVATE m)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
        target_compile_options(${name} PRIVATE -mprefer-vector-width=512)
    endif()
endforeach()

add_library(callback_timer MODULE EXCLUDE_FROM_ALL callback_timer.c)
target_link_libraries(callback_timer PRIVATE ${CMAKE_DL_LIBS})

add_custom_target(bench_tools)
add_dependencies(bench_tools methods multiply_adds callback_timer)
