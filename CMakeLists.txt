cmake_minimum_required(VERSION 3.20)
project(sampling_planner)

option(MESSAGES_ONLY "Leave the Python sources to setup.py" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages})
ament_export_dependencies(rosidl_default_runtime)

if(NOT MESSAGES_ONLY)
  # The generator owns the Python package of this name, so the sources are copied into it.
  ament_get_python_install_dir(python_dir)
  install(DIRECTORY sampling_planner static_node robot_agent DESTINATION "${python_dir}"
    PATTERN "__pycache__" EXCLUDE PATTERN "*.so" EXCLUDE PATTERN "msg" EXCLUDE)
  install(DIRECTORY config DESTINATION "${python_dir}/${PROJECT_NAME}")
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
    PATTERN "__pycache__" EXCLUDE)

  function(install_command name module destination)
    configure_file(cmake/command.py.in commands/${name} @ONLY)
    install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/commands/${name}" DESTINATION ${destination})
  endfunction()
  install_command(sampling-planner sampling_planner.cli bin)
  install_command(static_node static_node lib/${PROJECT_NAME})
  install_command(robot_agent robot_agent lib/${PROJECT_NAME})

  # They try what was installed, with no more than rosdep has. scripts/test runs all the others.
  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    foreach(name messages launch live_view)
      ament_add_pytest_test(${name} test/ros/test_${name}.py TIMEOUT 600
        WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/commands"
        APPEND_ENV "PYTHONPATH=${CMAKE_INSTALL_PREFIX}/${python_dir}")
    endforeach()
  endif()
endif()

ament_package()
