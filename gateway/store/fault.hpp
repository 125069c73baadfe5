#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

#include "base/result.hpp"

namespace gaugeway::store {

/// Unwinds a transaction. Store and Reader turn it into an Error, as must a user of Spool or Stage.
class Fault : public std::runtime_error {
 public:
  enum class Kind { kFull, kLocked, kDamaged, kNewer, kForeign, kDenied, kOther };

  Fault(Kind kind, const std::string& detail) : std::runtime_error(detail), kind_(kind) {}

  Kind kind() const { return kind_; }

  /// Says what is wrong with the store in `file`, and what to do.
  Error explain(const std::filesystem::path& file) const;

 private:
  Kind kind_;
};

[[noreturn]] inline void damaged(const std::string& detail) {
  throw Fault(Fault::Kind::kDamaged, detail);
}

}  // namespace gaugeway::store
