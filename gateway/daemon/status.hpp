#pragma once

#include <map>
#include <string>

#include "pipeline/progress.hpp"
#include "radio/radio.hpp"
#include "sinks/sink.hpp"
#include "store/reader.hpp"

namespace gaugeway::daemon {

struct PageStatus {
  std::string url;      ///< Empty unless it is being served.
  std::string problem;  ///< What is wrong and what to do, else empty.
};

/// What only a running daemon knows.
struct LiveStatus {
  Instant now;
  Instant started;
  bool clock_synchronised = false;
  radio::RadioStatus radio;
  std::map<std::string, sinks::SinkStatus> sinks;  ///< By the name of the cursor.
  std::string store_problem;
  int64_t refused_samples = 0;
  std::map<store::DeviceId, pipeline::Progress> progress;
  PageStatus page;
  std::string gateway_name;
};

/// The object that `gaugeway status --json` prints. `live` is null when no daemon runs.
std::string status_json(store::Reader& store, const LiveStatus* live);

}  // namespace gaugeway::daemon
