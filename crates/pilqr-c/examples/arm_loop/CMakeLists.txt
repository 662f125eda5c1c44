cmake_minimum_required(VERSION 3.16)
project(arm_loop CXX)
set(CMAKE_CXX_STANDARD 17)

add_subdirectory(../.. pilqr)

add_executable(arm_loop arm_loop.cpp)
target_link_libraries(arm_loop PRIVATE pilqr::static)

add_executable(arm_loop_shared arm_loop.cpp)
target_link_libraries(arm_loop_shared PRIVATE pilqr::shared)

add_executable(position_loop position_loop.cpp)
target_link_libraries(position_loop PRIVATE pilqr::static)
