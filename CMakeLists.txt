# libdffs for a firmware's CMake build; the command and its daemon are built with Meson.
#
#   add_subdirectory(dffs)
#   target_link_libraries(app PRIVATE dffs::dffs)
cmake_minimum_required(VERSION 3.13)
project(dffs LANGUAGES C)

option(DFFS_NO_WRITING "Build a library that only reads, as for a boot loader" OFF)
option(DFFS_NO_REPAIR "Leave out dffs_repair(), DFFS_REPAIR and DFFS_SALVAGE" OFF)
set(DFFS_CHIP "" CACHE STRING "Build for this part alone, such as AT45DB041D")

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
foreach(switch DFFS_NO_WRITING DFFS_NO_REPAIR)
  if(${switch})
    target_compile_definitions(dffs PRIVATE ${switch})
  endif()
endforeach()
if(DFFS_CHIP)
  string(TOUPPER ${DFFS_CHIP} chip)
  target_compile_definitions(dffs PRIVATE DFFS_CHIP=${chip})
endif()
