#pragma once

#include <set>

#include "radio/adapter.hpp"
#include "radio/link.hpp"
#include "radio/link_limit.hpp"

namespace gaugeway::radio {

/// The time of one plan, and when the next is needed.
struct Agenda {
  Instant now;
  Instant wake = Instant::max();

  /// Whether `when` has come. If not, the next plan is no later.
  bool reached(Instant when) {
    if (now < when) wake = std::min(wake, when);
    return now >= when;
  }
};

/// Shares one adapter's links and time among the devices that it can reach. A plan calls the steps
/// from `survey` to `make_room` in their order, each on every lane.
class Lane {
 public:
  /// A followed device as this adapter knows it. It lasts for one plan.
  struct Route {
    Link* link = nullptr;
    Device* device = nullptr;
  };
  using Links = std::set<const Link*>;

  /// `settings` and `agenda` must stay.
  Lane(Bluez& bluez, const Settings& settings, Agenda& agenda, const std::string& path,
       std::function<void()> changed);

  /// `shared` says that there are other lanes.
  void survey(std::vector<Route> routes, bool shared);
  /// Adds the devices that could be visited here without taking a link from one that streams.
  void offer(Links& served) const;
  /// Starts or supervises the one connection attempt, and scans in between. `served` has what the
  /// other lanes offer, and `complete` says that no further device would be followed.
  void take_turns(const Links& served, bool complete);
  /// Adds the waiting devices that a free link, or one on its way down, will serve.
  void promise(Links& promised);
  /// Ends visits for the sake of the waiting devices that have no promise.
  void make_room(Links& promised, Millis round);

  /// The links that visits can use, if they are known to be limited.
  std::optional<size_t> visiting_links() const;
  Adapter& adapter() { return adapter_; }
  const Adapter& adapter() const { return adapter_; }

 private:
  struct Attempt {
    Address address;
    size_t links = 0;   ///< As it began.
    size_t fewest = 0;  ///< Of the other links, while it ran.
    bool advertised = false;
    bool again = false;
  };

  void conclude(const Link& link);
  std::optional<size_t> room() const;
  bool is_visit(const Route& route) const;
  bool is_blind(const Route& route) const;
  bool is_due(const Route& route) const;
  bool is_shut_out(const Route& route) const;
  bool may_dial() const;
  void line_up();
  bool dial();
  void supervise(Link& link, const Route* next);
  Link* next_to_leave() const;
  Adapter::Scan scan_mode(bool complete) const;

  const Settings& settings_;
  Agenda& agenda_;
  Adapter adapter_;
  LinkLimit limit_;
  std::vector<Route> routes_;
  std::vector<Route> queue_;  ///< The devices that are due, in their turn.
  size_t used_ = 0;
  size_t streams_ = 0;
  size_t leaving_ = 0;
  bool shared_ = false;
  bool reserve_ = false;  ///< One link is kept from the devices that stream.
  std::optional<Attempt> attempt_;
  Millis scan_debt_;
  Instant scan_due_{};
  Instant blind_due_{};
  Instant doubtful_due_{};
  int urgent_in_a_row_ = 0;
};

}  // namespace gaugeway::radio
