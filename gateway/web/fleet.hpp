#pragma once

// The fleet at one moment, for the fleet view and for the metrics.

#include "query/assessed.hpp"
#include "query/store_source.hpp"
#include "web/json.hpp"
#include "web/snapshot.hpp"

namespace gaugeway::web {

struct Member {
  query::Assessed assessed;
  std::optional<int64_t> first_wall_ms;
  std::optional<Record> last;
  int64_t samples = 0;
  int64_t malformed = 0;
  int64_t missed = 0;
  bool silent = false;
  bool stale = true;  ///< `last` is too old to stand for the present.
  std::string_view replace;
  bool replace_soon = false;
  std::vector<Finding> alarms;  ///< The open ones, critical first.
  std::optional<Finding> totals;
  std::optional<radio::LinkStatus> link;
  std::string problem;
};

struct Fleet {
  std::vector<Member> members;             ///< The most urgent first.
  std::vector<store::SinkProgress> sinks;  ///< Those that are running.
  int64_t store_bytes = 0;
  std::string store_problem;
};

Result<Fleet> survey(query::StoreSource& source, const Snapshot& snapshot,
                     const query::Request& request);

/// The object with which every answer about a device begins.
Json device_json(const query::Device& device);
Json fleet_json(const Fleet& fleet, const Snapshot& snapshot);

/// In Prometheus's text format.
std::string metrics_text(const Fleet& fleet, const Snapshot& snapshot);

}  // namespace gaugeway::web
