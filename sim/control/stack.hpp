#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/text.hpp"

namespace gaugeway::sim {

/// The faults of a controller, which both stacks have.
struct ControllerFaults {
  uint64_t link_limit = UINT64_MAX;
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
  [[nodiscard]] virtual Problem plug_adapter(bool present) = 0;
  /// Runs a control command that only this stack has.
  [[nodiscard]] virtual Problem command(std::string_view verb, std::string_view arguments) = 0;
  /// A JSON object.
  virtual std::string stats() const = 0;

  ControllerFaults faults;
};

inline constexpr char kUnknownCommand[] = "unknown command; gaugeway-sim --help lists them";

}  // namespace gaugeway::sim
