#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/text.hpp"

namespace gaugeway::sim {

/// How many links one controller can hold, and the most that it has held.
struct LinkBudget {
  uint64_t limit = UINT64_MAX;
  uint64_t most = 0;
  uint64_t refusals = 0;

  /// Whether one more fits beside `held`. It counts a refusal.
  bool admit(uint64_t held) {
    if (held >= limit) ++refusals;
    return held < limit;
  }
  void note(uint64_t held) { most = std::max(most, held); }
};

/// The faults of the controllers, which both stacks have.
struct ControllerFaults {
  std::vector<LinkBudget> links{1};  ///< For each adapter.
  uint64_t connects_to_abort = 0;

  /// Whether to abort the connection at hand, which it counts.
  bool take_abort() {
    if (connects_to_abort == 0) return false;
    --connects_to_abort;
    return true;
  }
};

/// What carries the devices to a client: the BlueZ stand-in or the virtual controller.
class Stack {
 public:
  virtual ~Stack() = default;

  [[nodiscard]] virtual Problem start() = 0;
  [[nodiscard]] virtual Problem plug_adapter(size_t index, bool present) = 0;
  /// Runs a control command that only this stack has.
  [[nodiscard]] virtual Problem command(std::string_view verb, std::string_view arguments) = 0;
  /// A JSON object.
  virtual std::string stats() const = 0;

  ControllerFaults faults;
};

/// Runs `action` on the adapter numbered `which`, or on all `count` if that is empty.
template <typename Action>
Problem for_adapters(std::string_view which, size_t count, Action action) {
  const auto chosen = parse_count(which);
  if (!which.empty() && chosen.value_or(count) >= count) {
    return "there is no adapter '" + escape(which) + "'; they are numbered from 0";
  }
  for (size_t index = 0; index < count; ++index) {
    if (chosen.value_or(index) != index) continue;
    if (Problem problem = action(index)) return problem;
  }
  return std::nullopt;
}

inline constexpr char kUnknownCommand[] = "unknown command; gaugeway-sim --help lists them";

}  // namespace gaugeway::sim
