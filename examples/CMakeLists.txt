cmake_minimum_required(VERSION 3.20)
project(greetings LANGUAGES C)

find_package(hearth 1.0 REQUIRED)

add_executable(greetings greetings.c)
target_link_libraries(greetings PRIVATE hearth::hearth)
