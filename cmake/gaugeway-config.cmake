# What find_package(gaugeway) reads. Each library is also a component.

include(${CMAKE_CURRENT_LIST_DIR}/gaugeway-targets.cmake)

foreach(gaugeway_component IN LISTS gaugeway_FIND_COMPONENTS)
  set(gaugeway_${gaugeway_component}_FOUND FALSE)
  if(TARGET gaugeway::${gaugeway_component})
    set(gaugeway_${gaugeway_component}_FOUND TRUE)
  elseif(gaugeway_FIND_REQUIRED_${gaugeway_component})
    set(gaugeway_FOUND FALSE)
    set(gaugeway_NOT_FOUND_MESSAGE "This installation has no library gaugeway::${gaugeway_component}.")
  endif()
endforeach()
unset(gaugeway_component)
