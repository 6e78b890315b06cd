cmake_minimum_required(VERSION 3.22)
project(example LANGUAGES CXX)

# Builds lockstep from -DLOCKSTEP_GIT=URL if that is given, and otherwise uses the installed one.
if(LOCKSTEP_GIT)
  include(FetchContent)
  FetchContent_Declare(lockstep GIT_REPOSITORY ${LOCKSTEP_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(lockstep)
else()
  find_package(lockstep REQUIRED)
endif()

add_executable(example main.cpp)
target_link_libraries(example PRIVATE lockstep::lockstep)
set_target_properties(example PROPERTIES INSTALL_RPATH "$ORIGIN/../lib")
install(TARGETS example)
