gaugeway_library(profiles
  SOURCES cr2032.c lead_agm.c lead_flooded.c lead_gel.c lfp.c lipo.c
          a123_lfp.c panasonic_18650pf.c
  PUBLIC gaugeway::protocol)
target_include_directories(gaugeway_profiles PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
