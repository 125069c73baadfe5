#include "cli/output.hpp"
#include "cli/store_source.hpp"
#include "cli/verbs.hpp"
#include "query/reports.hpp"

namespace gaugeway::cli {

Status answer_query(const Arguments& arguments, const config::Config& config) {
  if (arguments.has_flag_starting("influxdb-")) {
    note("queries do not read InfluxDB: this answer comes from the local store");
  }
  const auto source = StoreSource::open(config);
  if (!source) return source.error();
  if (const auto& damage = (*source)->reader().damage()) return *damage;
  const std::map<std::string, decltype(&query::health)> reports = {{"health", query::health},
                                                                   {"rul", query::rul},
                                                                   {"cycles", query::cycles},
                                                                   {"anomalies", query::anomalies}};
  const auto answer =
      reports.at(arguments.verb)(**source, {.device = arguments.device,
                                            .window = arguments.window,
                                            .eol_threshold_pct = config.eol_threshold_pct,
                                            .now_wall_ms = wall_now_ms(),
                                            .json = arguments.json,
                                            .colour = use_colour()});
  if (!answer) return answer.error();
  return print(*answer);
}

}  // namespace gaugeway::cli
