cmake_minimum_required(VERSION 3.20)
project(onepass LANGUAGES CXX)

option(ONEPASS_WERROR "Treat warnings as errors" OFF)
option(ONEPASS_SANITIZE "Build with AddressSanitizer and UBSan (see fuzz/README.md)" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Each source file registers its own kernels (native/bind.hpp), so there is no list to keep.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cpp)

# NOMINSIZE: nanobind would otherwise compile the kernels with -Os.
nanobind_add_module(_native NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})

# Fused multiply-add would make the CPU variants round differently.
if(MSVC)  # clang-cl: the kernels use GNU attributes and 128-bit integers
  target_compile_options(_native PRIVATE /clang:-ffp-contract=off)
  # Dividing those integers, or converting them to floats, calls Clang's own runtime.
  execute_process(
    COMMAND "${CMAKE_CXX_COMPILER}" /clang:--rtlib=compiler-rt /clang:-print-libgcc-file-name
    OUTPUT_VARIABLE builtins OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  target_link_libraries(_native PRIVATE "${builtins}")
else()
  target_compile_options(_native PRIVATE -ffp-contract=off -fno-math-errno -fno-trapping-math)
endif()
if(ONEPASS_WERROR)
  target_compile_options(_native PRIVATE -Wall -Wextra -Werror)
endif()
if(ONEPASS_SANITIZE)
  # No runtime is linked: Python must preload one, and a process can have only one.
  # GCC leaves float-cast-overflow out of `undefined`. The assertions check indices into spans.
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_native PRIVATE ${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  target_compile_definitions(_native PRIVATE _GLIBCXX_ASSERTIONS)
endif()

install(TARGETS _native LIBRARY DESTINATION onepass)
