#pragma once

// Saved state. A struct lists its members once, in `visit`; these visitors write, read and restamp
// them. Any change to such a list needs a new kStateVersion.

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "gaugeway/analytics/assessment.hpp"
#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::analytics {

inline constexpr uint8_t kStateVersion = 1;

/// A vector that saved state may not make longer than N.
template <typename T, size_t N>
struct Bounded : std::vector<T> {
  bool full() const { return this->size() >= N; }

  /// Appends, dropping the oldest if there is no room.
  void slide(const T& value) {
    if (full()) this->erase(this->begin());
    this->push_back(value);
  }
};

/// Takes state apart into calls of Self's `word`, `number`, `count` and `moment`.
template <typename Self>
class Visitor {
 public:
  template <typename... T>
  void operator()(T&... members) {
    (one(members), ...);
  }

  void moment(Moment& value) { (*this)(value.wall_ms, value.clock_ms); }

 private:
  Self& self() { return static_cast<Self&>(*this); }

  void one(int64_t& value) { self().word(value); }
  void one(double& value) { self().number(value); }
  void one(Moment& value) { self().moment(value); }
  void one(uint32_t& value) { value = static_cast<uint32_t>(self().count(value, UINT32_MAX)); }
  void one(bool& value) { value = self().count(value ? 1 : 0, 1) != 0; }

  void one(Basis& value) {
    value = static_cast<Basis>(self().count(static_cast<size_t>(value), kBasisCount - 1));
  }

  template <typename T>
  void one(std::optional<T>& value) {
    bool present = value.has_value();
    one(present);
    if (!present) return;
    T held = value.value_or(T{});
    one(held);
    value = std::make_optional(held);
  }

  template <typename T, size_t N>
  void one(Bounded<T, N>& values) {
    values.resize(self().count(values.size(), N));
    for (T& value : values) one(value);
  }

  template <typename T, size_t N>
  void one(std::array<T, N>& values) {
    for (T& value : values) one(value);
  }

  template <typename T>
  void one(T& value) {
    value.visit(*this);
  }
};

/// The format: the version, the members as variable-length integers, and a CRC-32.
class Writer : public Visitor<Writer> {
 public:
  void word(int64_t value);
  void number(double value);
  size_t count(size_t value, size_t limit);
  std::vector<uint8_t> finish();

 private:
  void put(uint64_t value);

  std::vector<uint8_t> bytes_{kStateVersion};
};

/// After a failure it reads zeros, so a visit is always safe to finish.
class Reader : public Visitor<Reader> {
 public:
  explicit Reader(std::span<const uint8_t> bytes);

  void word(int64_t& value);
  void number(double& value);
  size_t count(size_t old_value, size_t limit);
  /// Everything was valid, and nothing is left over.
  bool finish() const { return ok_ && rest_.empty(); }

 private:
  uint64_t get();

  std::span<const uint8_t> rest_;
  bool ok_ = false;
};

class Restamper : public Visitor<Restamper> {
 public:
  Restamper(int64_t from_clock_ms, int64_t step_ms) : from_ms_(from_clock_ms), step_ms_(step_ms) {}

  void word(int64_t /*value*/) {}
  void number(double /*value*/) {}
  size_t count(size_t value, size_t /*limit*/) { return value; }
  void moment(Moment& value) const;

 private:
  int64_t from_ms_;
  int64_t step_ms_;
};

}  // namespace gaugeway::analytics
