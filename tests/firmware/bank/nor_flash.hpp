#pragma once

#include <algorithm>
#include <cstring>
#include <random>
#include <vector>

#include "gaugeway/flash.h"

namespace gaugeway::test {

/// NOR flash whose power can fail at any byte, and which counts breaches of its contract.
class NorFlash {
 public:
  /// What a cut leaves: the work done up to its byte; that byte half done too; or all of the rest
  /// half done.
  enum class Tear { kClean, kOneByte, kEverywhere };

  explicit NorFlash(gw_flash_geometry shape)
      : geometry(shape),
        bytes(size_t{shape.page_size} * shape.page_count, 0xFF),
        erases(shape.page_count),
        written_(bytes.size() / shape.write_size),
        torn_(written_.size()) {}

  /// Valid until this object moves or `hal` is called again.
  const gw_flash& hal() {
    hal_ = {[](void* self, gw_flash_geometry* out) {
              *out = of(self).geometry;
              return true;
            },
            [](void* self, uint32_t at, void* data, uint32_t size) {
              return of(self).read(at, data, size);
            },
            [](void* self, uint32_t at, const void* data, uint32_t size) {
              return of(self).write(at, static_cast<const uint8_t*>(data), size);
            },
            [](void* self, uint32_t at, uint32_t size) { return of(self).erase(at, size); }, this};
    return hal_;
  }

  void cut_after(int byte_count, Tear tear = Tear::kOneByte) {
    bytes_left_ = byte_count;
    tear_ = tear;
    random_.seed(static_cast<unsigned>(byte_count + writes) + 1);
  }
  void restore_power() {
    powered = true;
    bytes_left_ = -1;
  }
  [[nodiscard]] int most_erases() const { return *std::max_element(erases.begin(), erases.end()); }

  gw_flash_geometry geometry;
  std::vector<uint8_t> bytes;
  std::vector<int> erases;
  int writes = 0;
  int breaches = 0;
  int dead_page = -1;  ///< Ignores erases and writes, and reports success.
  bool powered = true;
  bool ecc = false;  ///< Reading a torn word fails.

 private:
  static NorFlash& of(void* self) { return *static_cast<NorFlash*>(self); }

  bool allowed(uint32_t at, uint32_t size, uint32_t unit) {
    const bool good = at + size <= bytes.size() && at % unit == 0 && size % unit == 0;
    if (!good) ++breaches;
    return good && powered;
  }

  bool read(uint32_t at, void* data, uint32_t size) {
    if (!allowed(at, size, 1)) return false;
    for (uint32_t i = at; ecc && i < at + size; ++i) {
      if (torn_[i / geometry.write_size] != 0) return false;
    }
    std::memcpy(data, bytes.data() + at, size);
    return true;
  }

  /// The bits that the next byte's operation reaches.
  uint8_t progress() {
    if (!powered) return tear_ == Tear::kEverywhere ? static_cast<uint8_t>(random_() >> 8) : 0;
    if (bytes_left_ < 0 || bytes_left_-- > 0) return 0xFF;
    powered = false;
    return tear_ == Tear::kClean ? 0 : static_cast<uint8_t>(random_() >> 8);
  }

  bool write(uint32_t at, const uint8_t* data, uint32_t size) {
    const uint32_t unit = geometry.write_size;
    if (!allowed(at, size, unit)) return false;
    ++writes;
    if (static_cast<int>(at / geometry.page_size) == dead_page) return true;
    for (uint32_t i = 0; i < size; i += unit) breaches += written_[(at + i) / unit];
    for (uint32_t i = 0; i < size; ++i) {
      bytes[at + i] &= static_cast<uint8_t>(data[i] | ~progress());
      if (powered || bytes[at + i] != 0xFF) written_[(at + i) / unit] = 1;
    }
    for (uint32_t i = 0; !powered && i < size; i += unit) {
      const bool differs = std::memcmp(&bytes[at + i], data + i, unit) != 0;
      torn_[(at + i) / unit] = differs && written_[(at + i) / unit] != 0;
    }
    return powered;
  }

  bool erase(uint32_t at, uint32_t size) {
    if (size != geometry.page_size) ++breaches;
    if (!allowed(at, size, geometry.page_size)) return false;
    ++erases[at / size];
    if (static_cast<int>(at / size) == dead_page) return true;
    for (uint32_t word = at; word < at + size; word += geometry.write_size) {
      uint8_t all = 0xFF;
      for (uint32_t i = word; i < word + geometry.write_size; ++i) all &= bytes[i] |= progress();
      if (all == 0xFF) written_[word / geometry.write_size] = torn_[word / geometry.write_size] = 0;
    }
    return powered;
  }

  std::vector<uint8_t> written_;
  std::vector<uint8_t> torn_;
  gw_flash hal_{};
  std::minstd_rand random_;
  int bytes_left_ = -1;
  Tear tear_ = Tear::kClean;
};

}  // namespace gaugeway::test
