gaugeway_library(sim
  SOURCES base/loop.cpp base/text.cpp
          bluez/adapter.cpp bluez/agents.cpp bluez/bluetoothd.cpp bluez/flow_control.cpp
          bluez/gatt_client.cpp bluez/object_tree.cpp bluez/peer.cpp bluez/peer_pairing.cpp
          bluez/private_bus.cpp bluez/schema.cpp bluez/stand_in.cpp
          control/channel.cpp control/commands.cpp
          device/attributes.cpp device/bad_reply.cpp device/device_history.cpp
          device/cell.cpp device/chemistry.cpp device/demo.cpp device/device.cpp device/fault.cpp
          device/firmware.cpp device/player.cpp device/recorded_log.cpp device/spec.cpp
          replay/options.cpp replay/profile_file.cpp replay/replay.cpp
          vhci/att_server.cpp vhci/controller.cpp vhci/port.cpp
          vhci/security_manager.cpp
  PUBLIC gaugeway::gauge gaugeway::profiles fmt::fmt
  PRIVATE PkgConfig::nettle PkgConfig::systemd PkgConfig::zlib)
target_include_directories(gaugeway_sim PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})

add_executable(gaugeway-sim main.cpp options.cpp)
target_link_libraries(gaugeway-sim PRIVATE gaugeway::sim)
target_compile_definitions(gaugeway-sim PRIVATE GAUGEWAY_VERSION="${PROJECT_VERSION}")
