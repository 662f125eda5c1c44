# Builds the library with cargo, and gives the targets pilqr::static and pilqr::shared. Use it with add_subdirectory.
cmake_minimum_required(VERSION 3.16)
project(pilqr NONE)

set(PILQR_CARGO_PROFILE release CACHE STRING "The cargo profile: release or dev")
set(PILQR_CARGO_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
string(REPLACE "dev" "debug" profile_folder "${PILQR_CARGO_PROFILE}")
set(built "${PILQR_CARGO_TARGET_DIR}/${profile_folder}")
set(static_library "${built}/${CMAKE_STATIC_LIBRARY_PREFIX}pilqr_c${CMAKE_STATIC_LIBRARY_SUFFIX}")
set(shared_library "${built}/${CMAKE_SHARED_LIBRARY_PREFIX}pilqr_c${CMAKE_SHARED_LIBRARY_SUFFIX}")

find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "pilqr needs cargo; install Rust")
endif()
add_custom_target(pilqr_cargo
  COMMAND "${CARGO}" build --locked --package pilqr-c --profile "${PILQR_CARGO_PROFILE}" --target-dir "${PILQR_CARGO_TARGET_DIR}"
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  BYPRODUCTS "${static_library}" "${shared_library}"
  USES_TERMINAL)

find_package(Threads REQUIRED)
add_library(pilqr::static STATIC IMPORTED GLOBAL)
set_target_properties(pilqr::static PROPERTIES
  IMPORTED_LOCATION "${static_library}"
  INTERFACE_LINK_LIBRARIES "${CMAKE_THREAD_LIBS_INIT};${CMAKE_DL_LIBS};m")
add_library(pilqr::shared SHARED IMPORTED GLOBAL)
set_target_properties(pilqr::shared PROPERTIES IMPORTED_LOCATION "${shared_library}" IMPORTED_NO_SONAME TRUE)
foreach(target pilqr::static pilqr::shared)
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_SOURCE_DIR}/include")
  add_dependencies(${target} pilqr_cargo)
endforeach()
