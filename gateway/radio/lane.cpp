#include "radio/lane.hpp"

#include <algorithm>
#include <tuple>

#include "base/log.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;
using Role = Link::Role;

constexpr Millis kAttemptTime = 8s;
/// Every third attempt may take this long if no other device waits: enough for one that
/// advertises rarely, or for an adapter that another program keeps scanning.
constexpr Millis kLongAttemptTime = 20s;
/// Failed attempts may keep the adapter from scanning for kScanDebt, and visits for kScanPeriod;
/// then it scans for kScanTime.
constexpr Millis kScanDebt = 4s;
constexpr Millis kScanPeriod = 20s;
constexpr Millis kScanTime = 2s;
/// Devices that fail and do not advertise share one attempt in this time.
constexpr Millis kBlindPeriod = 15s;
/// Devices that keep failing go ahead of a visit once in this time.
constexpr Millis kDoubtfulPeriod = 60s;
/// Scanning is constant for this long after a device's last packet.
constexpr Millis kSearchTime = 60s;
/// Another adapter's head start, where this one has failed or does not hear the device.
constexpr Millis kHeadStart = 1s;
/// Then the longest wait has a turn, so that a claim to a tiny ring starves nobody.
constexpr int kMostUrgentInARow = 3;
/// The turn of a device that streams, on an adapter with a single link.
constexpr Millis kStreamSlice = 60s;
constexpr int kTrustsInAPlan = 4;

bool is_here(const Lane::Route& route) {
  return route.link->device() == route.device;
}

}  // namespace

Lane::Lane(Bluez& bluez, const Settings& settings, Agenda& agenda, const std::string& path,
           std::function<void()> changed)
    : settings_(settings),
      agenda_(agenda),
      adapter_(bluez, path, std::move(changed)),
      scan_debt_(kScanDebt) {}

void Lane::survey(std::vector<Route> routes, bool shared) {
  routes_ = std::move(routes);
  shared_ = shared;
  used_ = streams_ = leaving_ = 0;
  const Link* attempted = nullptr;
  size_t others = 0;
  for (const Route& route : routes_) {
    if (!is_here(route)) continue;
    const Link& link = *route.link;
    if (attempt_ && attempt_->address == route.device->address) attempted = &link;
    if (link.waiting() && !route.device->linked) continue;
    ++used_;
    others += &link != attempted ? 1 : 0;
    leaving_ += link.leaving() ? 1 : 0;
    streams_ += link.role() == Role::kStreams && !link.leaving() ? 1 : 0;
  }
  if (attempt_) attempt_->fewest = std::min(attempt_->fewest, others);
  if (attempted != nullptr && attempted->holds_adapter()) return;
  if (attempted != nullptr) conclude(*attempted);
  attempt_.reset();
}

void Lane::conclude(const Link& link) {
  if (!attempt_) return;
  if (link.waiting() && link.failures_in_a_row() > 0) {
    scan_debt_ += std::max<Millis>(agenda_.now - link.attempted(), 1s);
  }
  const auto before = limit_.value();
  const bool aborted = link.outcome() == Link::Outcome::kAborted;
  // A device that has gone is not heard between two attempts that run out of time.
  const bool ignored = link.outcome() == Link::Outcome::kUnanswered &&
                       (attempt_->again || (before && attempt_->links >= *before));
  if (link.outcome() == Link::Outcome::kLinked) {
    limit_.connected(attempt_->address, attempt_->fewest);
  } else if (attempt_->advertised && (aborted || ignored)) {
    limit_.failed(attempt_->address, attempt_->links, aborted, agenda_.now);
  }
  if (const auto limit = limit_.value(); limit && limit != before) {
    log::debug("{} seems to hold at most {} links", adapter_name(adapter_.path()), *limit);
  }
}

std::optional<size_t> Lane::room() const {
  const auto limit = limit_.value();
  if (!limit) return settings_.max_links;
  return std::min(*limit + (agenda_.reached(limit_.probe_at()) ? 1 : 0),
                  settings_.max_links.value_or(SIZE_MAX));
}

std::optional<size_t> Lane::visiting_links() const {
  const auto most = room();
  if (!most) return std::nullopt;
  return *most - std::min(*most, streams_);
}

void Lane::offer(Links& served) const {
  if (visiting_links() == 0U) return;
  for (const Route& route : routes_) {
    if (route.device->present) served.insert(route.link);
  }
}

bool Lane::is_visit(const Route& route) const {
  const Role role = route.link->role();
  return route.device->present && (role == Role::kVisited || (role == Role::kUnknown && room()));
}

bool Lane::is_blind(const Route& route) const {
  if (route.link->role() == Role::kVisited) return !route.device->present;
  return !route.link->heard(*route.device) && route.link->doubtful();
}

bool Lane::is_due(const Route& route) const {
  const Link& link = *route.link;
  if (!link.waiting() || link.device() == nullptr || link.device()->linked) return false;
  const bool second_best =
      shared_ && (!route.device->present || (is_here(route) && link.failures_in_a_row() > 0));
  return agenda_.reached(link.due() + (second_best ? kHeadStart : 0ms)) &&
         (!is_blind(route) || agenda_.reached(blind_due_));
}

bool Lane::is_shut_out(const Route& route) const {
  return route.link->role() == Role::kStreams && reserve_ && streams_ > 0 &&
         streams_ + 1 >= room().value_or(SIZE_MAX);
}

bool Lane::may_dial() const {
  if (used_ >= settings_.max_links.value_or(SIZE_MAX)) return false;
  // With no visit to end, trying is all that can be done, and the limit may be wrong.
  return used_ < room().value_or(SIZE_MAX) || (used_ == streams_ && !reserve_);
}

/// Devices that stream go first, since they lose what they cannot send: those that advertise, and
/// among them those that have not failed. Visits follow, by the time that each has waited.
void Lane::line_up() {
  queue_.clear();
  bool visits = false;
  for (const Route& route : routes_) {
    if (!is_due(route) || is_shut_out(route)) continue;
    queue_.push_back(route);
    visits = visits || is_visit(route);
  }
  const bool doubtful_wait = visits && !agenda_.reached(doubtful_due_);
  const auto order = [&](const Route& route) {
    const Link& link = *route.link;
    if (is_visit(route)) {
      const bool urgent = urgent_in_a_row_ < kMostUrgentInARow && !link.doubtful() &&
                          agenda_.now >= link.turn().urgent;
      return std::tuple(1, !urgent, false, link.turn().since, route.device->address);
    }
    const bool last = doubtful_wait && (link.doubtful() || is_blind(route));
    return std::tuple(last ? 2 : 0, !link.heard(*route.device), link.failures_in_a_row() > 0,
                      link.attempted(), route.device->address);
  };
  // No plan serves more devices than there are links.
  const auto served = static_cast<std::ptrdiff_t>(std::min(queue_.size(), used_ + 1));
  std::partial_sort(queue_.begin(), queue_.begin() + served, queue_.end(),
                    [&](const Route& a, const Route& b) { return order(a) < order(b); });
}

void Lane::take_turns(const Links& served, bool complete) {
  const bool firm = room() && (room() == settings_.max_links || agenda_.reached(limit_.firm_at()));
  reserve_ = firm && std::any_of(routes_.begin(), routes_.end(), [&](const Route& route) {
               return is_visit(route) && !served.contains(route.link) &&
                      !limit_.unreliable(route.device->address, agenda_.now);
             });
  line_up();
  const auto scanning = adapter_.scanning_since();
  if (adapter_.cannot_scan() || (scanning && agenda_.reached(*scanning + kScanTime))) {
    scan_debt_ = 0ms;
    scan_due_ = agenda_.now + kScanPeriod;
  }
  const auto attempt = std::find_if(routes_.begin(), routes_.end(), [](const Route& route) {
    return is_here(route) && route.link->holds_adapter();
  });
  if (attempt != routes_.end()) supervise(*attempt->link, queue_.empty() ? nullptr : &queue_[0]);
  // Connecting is some twenty times quicker with discovery off.
  adapter_.scan(attempt != routes_.end() || dial() ? Adapter::Scan::kOff : scan_mode(complete));
}

/// Returns whether discovery has to be off.
bool Lane::dial() {
  if (queue_.empty()) return false;
  const Route next = queue_.front();
  Link& link = *next.link;
  const bool visit = is_visit(next);
  const bool heard = link.heard(*next.device);
  const bool promising = (visit || heard) && link.failures_in_a_row() == 0;
  if (visit && agenda_.reached(scan_due_)) scan_debt_ = kScanDebt;
  if (scan_debt_ >= kScanDebt && (!promising || (visit && agenda_.now >= scan_due_))) return false;
  if (!may_dial()) return visit;
  if (!adapter_.quiet()) return true;
  if (is_blind(next)) blind_due_ = agenda_.now + kBlindPeriod;
  if (!visit && (link.doubtful() || is_blind(next))) doubtful_due_ = agenda_.now + kDoubtfulPeriod;
  if (visit) {
    const bool urgent = agenda_.now >= link.turn().urgent && urgent_in_a_row_ < kMostUrgentInARow;
    urgent_in_a_row_ = urgent ? urgent_in_a_row_ + 1 : 0;
  }
  attempt_ = {next.device->address, used_, used_, visit || heard,
              heard && link.outcome() == Link::Outcome::kUnanswered};
  const bool probe = used_ >= limit_.value().value_or(SIZE_MAX) && (used_ > streams_ || reserve_);
  link.connect(*next.device, probe);
  ++used_;
  return true;
}

void Lane::supervise(Link& link, const Route* next) {
  const bool extended = link.heard(*link.device()) && link.failures_in_a_row() % 3 == 2 &&
                        (next == nullptr || next->link->failures_in_a_row() > 1);
  if (link.connecting() &&
      agenda_.reached(link.attempted() + (extended ? kLongAttemptTime : kAttemptTime))) {
    link.abandon_attempt();
  }
}

void Lane::promise(Links& promised) {
  const size_t most = room().value_or(SIZE_MAX);
  size_t free = most - std::min(most, used_ - leaving_);
  for (const Route& route : queue_) {
    if (free == 0) return;
    if (route.link->waiting() && promised.insert(route.link).second) {
      --free;
    }
  }
}

/// The visit that has lasted longest among those that may end. With none under way, the newest
/// stream.
Link* Lane::next_to_leave() const {
  Link* visit = nullptr;
  Link* stream = nullptr;
  for (const Route& route : routes_) {
    Link& link = *route.link;
    if (!is_here(route)) continue;
    if (link.streaming() && (stream == nullptr || link.linked_at() > stream->linked_at())) {
      stream = &link;
    }
    if (!link.collecting() || !agenda_.reached(link.may_leave_at())) continue;
    if (visit == nullptr || link.linked_at() < visit->linked_at()) visit = &link;
  }
  if (visit != nullptr || stream == nullptr) return visit;
  if (!reserve_ || streams_ < room().value_or(SIZE_MAX)) return nullptr;
  return streams_ > 1 || agenda_.reached(stream->linked_at() + kStreamSlice) ? stream : nullptr;
}

void Lane::make_room(Links& promised, Millis round) {
  if (!room()) return;
  int trusts = kTrustsInAPlan;
  bool stuck = false;
  for (const Route& route : queue_) {
    if (!route.link->waiting() || promised.contains(route.link)) continue;
    // BlueZ forgets a device that it has not been told to trust, 30 s after it was last heard.
    if (trusts > 0 && route.link->keep(*route.device)) --trusts;
    route.link->await_turn(round);
    if (stuck) continue;
    Link* leaver = next_to_leave();
    stuck = leaver == nullptr || (leaver->streaming() && !is_visit(route));
    if (stuck) continue;
    streams_ -= leaver->streaming() ? 1 : 0;
    leaver->leave(round);
    promised.insert(route.link);
  }
}

Adapter::Scan Lane::scan_mode(bool complete) const {
  bool all_found = true;
  bool searching = routes_.empty() || scan_debt_ >= kScanDebt;
  for (const Route& route : routes_) {
    const Link& link = *route.link;
    if (!link.waiting() || (link.role() == Role::kVisited && route.device->present)) continue;
    all_found = false;
    searching = searching || !agenda_.reached(link.last_useful() + kSearchTime);
  }
  if (complete && all_found && (queue_.empty() || scan_debt_ < kScanDebt)) {
    return Adapter::Scan::kOff;
  }
  return searching ? Adapter::Scan::kConstant : Adapter::Scan::kNowAndThen;
}

}  // namespace gaugeway::radio
