#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sinks/influx_reply.hpp"

namespace gaugeway::sinks {

inline constexpr std::string_view kVictoriaMetrics = "VictoriaMetrics";

/// Finds the path and the credentials that a server takes, writing nothing: /ping for the version,
/// then an empty write by each route until one is accepted. No I/O, and a bounded number of steps.
class Handshake {
 public:
  /// `may_create` lets it create a missing 1.x database.
  Handshake(InfluxSettings settings, bool may_create);

  /// What to send next; empty once it is `ready` or has failed.
  std::optional<Request> request() const;
  void answer(const Response& response);

  bool ready() const { return step_ == Step::kReady; }

  /// Why it failed.
  const Reply& failure() const { return failure_; }

  /// Such as "InfluxDB 1.6.7"; empty until the server has answered.
  const std::string& server() const { return server_; }

  /// False if the server refuses an empty write, so that only a real one can prove the route.
  bool proven() const { return proven_; }

  /// Once it is ready.
  Request write(std::string lines) const;

  /// A GET of `path` with each form of the credentials, the likeliest first. It needs only the
  /// answer to /ping, so a reader needs no right to write.
  std::vector<Request> reads(const std::string& path) const;

  InfluxVersion version() const { return version_; }
  const std::string& database() const { return database_; }
  const std::string& retention_policy() const { return retention_policy_; }

  /// Takes the refusal of a write. It then has another route to try, or has failed.
  void refused(const Reply& reply);

 private:
  enum class Step { kPing, kProbe, kCreate, kReady, kFailed };
  struct Route {
    bool v1 = false;
    std::string authorization;
  };

  void plan();
  void identify(const Response& response);
  void probed(const Response& response);
  void created(const Response& response);
  void fail(const Reply& reply);
  Request to(const std::string& path, const Route& route) const;
  Request to(const std::string& path) const { return to(path, routes_.front()); }

  InfluxSettings settings_;
  bool may_create_;
  std::string database_;
  std::string retention_policy_;
  InfluxVersion version_;
  std::vector<Route> routes_;  ///< Never empty; the first is in use.
  Step step_ = Step::kPing;
  bool gzip_ = true;
  bool proven_ = false;
  std::string server_;
  Reply failure_;
};

}  // namespace gaugeway::sinks
