#include "daemon/status_line.hpp"

#include <algorithm>

namespace gaugeway::daemon {
namespace {

std::string counted(int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string worst_problem(const LiveStatus& live) {
  if (!live.store_problem.empty()) return "Store: " + live.store_problem;
  if (!live.radio.problem.empty()) return "Bluetooth: " + live.radio.problem;
  for (const auto& [name, sink] : live.sinks) {
    if (!sink.problem.empty()) return name + ": " + sink.problem;
  }
  if (!live.page.problem.empty()) return "Page: " + live.page.problem;
  for (const radio::LinkStatus& link : live.radio.links) {
    if (!link.problem.empty()) return link.address.to_string() + ": " + link.problem;
  }
  return "";
}

}  // namespace

std::string status_line(const LiveStatus& live, int64_t backlog, const std::string& settings_note) {
  const std::vector<radio::LinkStatus>& links = live.radio.links;
  const auto linked = std::count_if(links.begin(), links.end(), [](const radio::LinkStatus& link) {
    return link.state == "streaming" || link.state == "collecting";
  });
  std::string line = counted(std::ssize(links), "device") + ", " + counted(linked, "link");
  if (!live.sinks.empty()) line += ", " + counted(backlog, "sample") + " to deliver";
  for (const std::string& sentence : {worst_problem(live), settings_note}) {
    if (!sentence.empty()) line += (line.ends_with('.') ? " " : ". ") + sentence;
  }
  return line;
}

}  // namespace gaugeway::daemon
