# libdffs for a firmware's CMake build; the command and its daemon are built with Meson.
#
#   add_subdirectory(dffs)
#   target_link_libraries(app PRIVATE dffs::dffs)
cmake_minimum_required(VERSION 3.13)
project(dffs LANGUAGES C)

option(DFFS_NO_WRITING "Build a library that only reads, as for a boot loader" OFF)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
file(GLOB_RECURSE parts lib/*.[ch] flashio/*.[ch] wear/*.[ch] fs/*.[ch])
add_custom_command(
  OUTPUT dffs.c
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/lib/amalgamate.py ${PROJECT_BINARY_DIR}
  DEPENDS lib/amalgamate.py lib/sources.txt ${parts}
  VERBATIM
)

add_library(dffs STATIC ${PROJECT_BINARY_DIR}/dffs.c)
add_library(dffs::dffs ALIAS dffs)
target_include_directories(dffs PUBLIC lib/include)
set_target_properties(dffs PROPERTIES C_STANDARD 11)
if(DFFS_NO_WRITING)
  target_compile_definitions(dffs PRIVATE DFFS_NO_WRITING)
endif()
