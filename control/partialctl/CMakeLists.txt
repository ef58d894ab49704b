add_executable(partialctl main.c)
target_link_libraries(partialctl PRIVATE control)
target_link_options(partialctl PRIVATE LINKER:--as-needed)
install(TARGETS partialctl)
