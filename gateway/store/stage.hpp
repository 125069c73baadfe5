#pragma once

// An import is prepared beside the store, without its lock, and then adopted in one transaction.

#include "store/imports.hpp"
#include "store/scratch.hpp"
#include "store/series.hpp"

namespace gaugeway::store {

class Reader;

/// What an import adds to one device. Everything throws Fault.
class Stage {
 public:
  /// The additions follow on from `store`. The id of a device that it lacks is 0.
  Stage(Reader& store, const Device& device);

  /// Wall times must rise, from after the device's last.
  void append(const Record& record);
  void put_capacity(const Capacity& capacity);
  void put_finding(const Finding& finding);
  void put_placement(const Placement& placement);

  /// Ends the stage with the analytics' state, and gives the file for `Store::adopt`.
  const Descriptor& finish(ByteView checkpoint);

 private:
  void flush_block();
  void flush_frame(size_t above_bytes);

  Scratch file_;
  Bytes frame_;
  std::vector<Record> block_;
};

/// Writes a finished stage within the caller's transaction, and returns its device. The device's
/// samples must all be sealed. Fails if it has changed since the stage was begun.
Result<Device> write_stage(Database& db, const Scratch& stage,
                           const std::map<DeviceId, Device>& devices, bool collecting);

}  // namespace gaugeway::store
