gaugeway_library(gauge
  SOURCES anchors.cpp arithmetic.cpp config.cpp count.cpp error_text.cpp gauge.cpp report.cpp saved.cpp voltage.cpp
          bank.cpp bank_config.cpp bank_totals.cpp record.cpp record_log.cpp
          history.cpp history_block.cpp history_flash.cpp history_ram.cpp history_text.cpp
          service.cpp service_transfer.cpp
          model.cpp model_cell.cpp model_kalman.cpp
  PUBLIC gaugeway::protocol)
target_include_directories(gaugeway_gauge PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_options(gaugeway_gauge PRIVATE -nostdinc++ -fno-exceptions -fno-rtti -ffunction-sections -fdata-sections)
