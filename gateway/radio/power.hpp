#pragma once

#include "radio/directory.hpp"
#include "radio/settings.hpp"

namespace gaugeway::radio {

/// Finds the adapters that may be used, and switches one on if none is.
class Power {
 public:
  /// `changed` asks for another `usable`, and must not call back. `settings` must stay.
  Power(Bluez& bluez, const Settings& settings, std::function<void()> changed);

  /// The paths of the powered adapters that the settings allow.
  std::vector<std::string> usable(const Directory& directory);
  void reset();
  /// Why no adapter is usable, else empty.
  const std::string& problem() const { return problem_; }

 private:
  void power_on(const std::vector<std::string>& candidates);

  Bluez& bluez_;
  const Settings& settings_;
  std::function<void()> changed_;
  std::string problem_;
  std::string power_error_;
  std::optional<Instant> power_at_;
  size_t power_attempts_ = 0;
  Handle call_;
  Handle timer_;
};

}  // namespace gaugeway::radio
