# Names every missing dependency at once, where find_package would stop at the first.

function(falcon_check_packages)
  file(STRINGS ${PROJECT_SOURCE_DIR}/packages.txt lines REGEX "^[^# ]+ +build +[^ ]")
  foreach(line IN LISTS lines)
    string(REGEX MATCH "^([^ ]+) +build +([^ ]+)" line "${line}")
    set(package ${CMAKE_MATCH_1})
    set(file ${CMAKE_MATCH_2})
    set(found found-NOTFOUND)
    if(file MATCHES "\\.h(pp)?$")
      find_path(found ${file} NO_CACHE)
    else()
      find_program(found ${file} NO_CACHE)
    endif()
    if(NOT found)
      string(APPEND packages " ${package}")
      string(APPEND files " ${file}")
    endif()
  endforeach()
  if(packages)
    message(FATAL_ERROR "Falcon cannot be built without:${files}\n"
                        "On Debian these come with:\n"
                        "  sudo apt-get install${packages}\n")
  endif()
endfunction()

falcon_check_packages()
