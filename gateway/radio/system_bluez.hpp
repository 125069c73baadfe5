#pragma once

#include <memory>

#include "base/event_loop.hpp"
#include "radio/bluez.hpp"

namespace gaugeway::radio {

/// BlueZ on the system bus, or at DBUS_SYSTEM_BUS_ADDRESS. From `listen` on it keeps trying to
/// reach the bus and bluetoothd, however often either goes away.
/// Either counts as gone if it takes longer than `answer_time` to answer.
std::unique_ptr<Bluez> system_bluez(EventLoop& loop, Millis answer_time = Millis{10'000});

}  // namespace gaugeway::radio
