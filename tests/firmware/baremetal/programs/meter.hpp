#pragma once

// What a call costs on an emulated microcontroller. On the host everything reads 0.

#include <stdint.h>

namespace meter {

struct Cost {
  uint32_t instructions = 0;
  uint32_t stack_bytes = 0;
};

/// Needs QEMU's `-icount shift=7`, under which each instruction takes 128 ns.
Cost measure(void (*work)(void*), void* context);

/// Executes 1,000 instructions, and a few to return: a check of `measure`.
void known_work(void* unused);

}  // namespace meter
