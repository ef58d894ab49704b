cmake_minimum_required(VERSION 3.18)
project(partiald VERSION 0.3.0 LANGUAGES C)

option(PARTIALD_AVAHI "Announce the daemon on the network, if Avahi is installed" ON)
option(PARTIALD_TESTS "Build the tests and the tools that they use" OFF)
option(PARTIALD_STRICT "Turn on strict warnings, as errors" OFF)
option(PARTIALD_FUZZ "Build the libFuzzer targets (needs clang)" OFF)
option(PARTIALD_ENGINE_ONLY "Build only the engine and its tests, which need no libraries" OFF)
set(PARTIALD_SANITIZE "" CACHE STRING "Sanitizers to build with, as -fsanitize= takes them")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(GNUInstallDirs)
include_directories(${PROJECT_SOURCE_DIR})
add_compile_definitions(_GNU_SOURCE PARTIALD_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -fno-math-errno)
# musl gives a thread 128 KiB of stack unless the program asks for more. This is glibc's usual size.
add_link_options(LINKER:-z,stack-size=8388608)
if(PARTIALD_STRICT)
    add_compile_options(-Werror -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla
                        -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings)
endif()
if(PARTIALD_SANITIZE)
    add_compile_definitions(PARTIALD_SANITIZED)
    add_compile_options(-fsanitize=${PARTIALD_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer -UNDEBUG)
    add_link_options(-fsanitize=${PARTIALD_SANITIZE})
endif()
if(PARTIALD_FUZZ)
    add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# One layer as a static library: all the C files of its folders, and the libraries that it uses.
# scripts/check-layers says what each folder may include.
function(add_layer name)
    cmake_parse_arguments(PARSE_ARGV 1 LAYER "" "" "FOLDERS;USES;SYSTEM")
    list(TRANSFORM LAYER_FOLDERS APPEND /*.c)
    file(GLOB sources CONFIGURE_DEPENDS ${LAYER_FOLDERS})
    add_library(${name} STATIC ${sources})
    target_link_libraries(${name} PUBLIC ${LAYER_USES} PRIVATE ${LAYER_SYSTEM})
endfunction()

find_package(Threads REQUIRED)
if(PARTIALD_ENGINE_ONLY)
    enable_testing()
    add_subdirectory(engine)
    add_subdirectory(tests/cross)
    return()
endif()

# Each version is the first that has all that is used here. The newest such thing stands beside it.
find_package(PkgConfig REQUIRED)
pkg_check_modules(ALSA REQUIRED IMPORTED_TARGET alsa>=1.1.1) # snd_seq_client_info_get_card
pkg_check_modules(JACK REQUIRED IMPORTED_TARGET jack>=0.124.0) # jack_port_uuid, which JACK 2 has from 1.9.10
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson>=2.7) # JSON_REAL_PRECISION
pkg_check_modules(KISSFFT REQUIRED IMPORTED_TARGET kissfft-float>=131.1.0) # its pkg-config file
pkg_check_modules(LIBLO REQUIRED IMPORTED_TARGET liblo>=0.23) # lo_message_serialise
pkg_check_modules(LWS REQUIRED IMPORTED_TARGET libwebsockets>=3.2.0) # an untimed lws_service
pkg_check_modules(NCURSES REQUIRED IMPORTED_TARGET ncursesw>=5.8) # its pkg-config file
pkg_check_modules(SNDFILE REQUIRED IMPORTED_TARGET sndfile>=1.0.29) # Opus; MP3 needs 1.1.0
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd>=209) # sd_watchdog_enabled
# inih has had a pkg-config file since r48, which is new enough. Some of those files state no version.
pkg_check_modules(INIH REQUIRED IMPORTED_TARGET inih)
if(JACK_VERSION VERSION_GREATER_EQUAL 1.9 AND JACK_VERSION VERSION_LESS 1.9.10)
    message(FATAL_ERROR "JACK 2 must be version 1.9.10 or later, and this is ${JACK_VERSION}")
endif()
if(PARTIALD_AVAHI)
    pkg_check_modules(AVAHI IMPORTED_TARGET avahi-client>=0.6) # AVAHI_CLIENT_NO_FAIL
endif()

# glibc has the fts functions, and musl leaves them to the library musl-fts.
include(CheckSymbolExists)
check_symbol_exists(fts_open "sys/types.h;sys/stat.h;fts.h" LIBC_HAS_FTS)
if(NOT LIBC_HAS_FTS)
    find_library(FTS_LIBRARY fts REQUIRED)
endif()

add_subdirectory(engine)
add_subdirectory(control)
add_subdirectory(clients)
add_subdirectory(packaging)
if(PARTIALD_TESTS OR PARTIALD_FUZZ)
    enable_testing()
    add_subdirectory(tests)
endif()
