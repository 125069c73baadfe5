#pragma once

#include <filesystem>

#include "base/descriptor.hpp"
#include "store/bytes.hpp"

namespace gaugeway::store {

/// A file of frames that has no name, so that nothing is left of it however the process ends.
/// Everything throws Fault.
class Scratch {
 public:
  /// In `folder`, or the nearest above it that exists: /tmp may be memory.
  explicit Scratch(std::filesystem::path folder);
  explicit Scratch(Descriptor file) : file_(std::move(file)) {}

  const Descriptor& file() const { return file_; }

  void append(ByteView frame);
  /// Reads the frame at `offset` and moves that on. False at the end.
  bool read(int64_t& offset, Bytes& frame) const;

 private:
  Descriptor file_;
};

}  // namespace gaugeway::store
