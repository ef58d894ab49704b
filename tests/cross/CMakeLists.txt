# The engine's tests for another processor. They need no library but the C one.
foreach(name engine kernels)
    add_executable(test_${name} ../unit/test_${name}.c ${PROJECT_SOURCE_DIR}/control/model/phase_design.c
                                ${PROJECT_SOURCE_DIR}/control/model/step_calculator.c)
    target_compile_definitions(test_${name} PRIVATE WITHOUT_CMOCKA)
    target_link_libraries(test_${name} PRIVATE engine -static)
    add_test(NAME ${name} COMMAND test_${name})
endforeach()
