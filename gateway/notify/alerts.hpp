#pragma once

#include "notify/subject.hpp"
#include "store/store.hpp"

namespace gaugeway::notify {

struct Alert {
  enum class Kind { kStarted, kEscalated, kEnded, kReplaceSoon };

  Kind kind = Kind::kStarted;
  store::DeviceId device = 0;
  Finding finding;  ///< The episode as it now stands, or the forecast.
};

struct Found {
  Finding finding;
  bool past = false;  ///< As `StoreFeed::is_past`.
};

/// Whether the finding is an episode that has been critical.
bool is_critical(const Finding& finding);

/// Turns findings into alerts, each once. What has been told is in the memo, so a finding may be
/// offered any number of times.
class Alerts {
 public:
  Alerts(store::Store& store, store::Memo& memo, const Site& site, bool critical_only)
      : store_(store), memo_(memo), site_(site), critical_only_(critical_only) {}

  /// The first alert that the finding still calls for. It comes again until it is `told`.
  std::optional<Alert> next(const store::Device& device, const Found& found);
  void told(const Alert& alert);

 private:
  std::optional<Alert::Kind> of_episode(const store::Device& device, const Found& found) const;
  std::optional<Alert::Kind> of_forecast(const store::Device& device, const Found& found);
  /// Health decides where there is no forecast, as for a battery that is judged by its resistance.
  bool stands_in(const store::Device& device, const Finding& health) const;
  bool is_in_service(const store::Device& device) const;

  store::Store& store_;
  store::Memo& memo_;
  Site site_;
  bool critical_only_;
};

}  // namespace gaugeway::notify
