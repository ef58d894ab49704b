# The rivals get every advantage that this very processor offers.
add_executable(methods EXCLUDE_FROM_ALL methods.c)
target_compile_options(methods PRIVATE -O3 -march=native -ffp-contract=fast -fopenmp-simd -fno-trapping-math)
target_link_libraries(methods PRIVATE m)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    target_compile_options(methods PRIVATE -mprefer-vector-width=512)
endif()
