#include "meter.hpp"

namespace meter {

void known_work(void* /*unused*/) {
  asm volatile(".rept 1000\nnop\n.endr");
}

#if defined(__linux__)

Cost measure(void (*work)(void*), void* context) {
  work(context);
  return {};
}

#else

namespace {

constexpr uint32_t kNsPerInstruction = 128;
constexpr uint32_t kPaint = 0x5AC3A53C;
constexpr uint32_t kPaintedWords = 512;

#if defined(__arm__)
/// SysTick counts down in 24 bits, at the board's 25 MHz.
constexpr uint32_t kNsPerTick = 40;
constexpr uint32_t kTickMask = 0xFFFFFF;

uint32_t ticks() {
  auto* const systick = reinterpret_cast<volatile uint32_t*>(0xE000E010);
  if ((systick[0] & 1U) == 0) {
    systick[1] = kTickMask;
    systick[0] = 5;  // Enabled, on the processor's clock.
  }
  return 0 - systick[2];
}
#else
/// The low word of the machine timer, which counts up at 10 MHz.
constexpr uint32_t kNsPerTick = 100;
constexpr uint32_t kTickMask = 0xFFFFFFFF;

uint32_t ticks() {
  return *reinterpret_cast<volatile uint32_t*>(0x0200BFF8);
}
#endif

}  // namespace

Cost measure(void (*work)(void*), void* context) {
  volatile uint32_t* stack = nullptr;
#if defined(__arm__)
  asm volatile("mov %0, sp" : "=r"(stack));
#else
  asm volatile("mv %0, sp" : "=r"(stack));
#endif
  for (uint32_t depth = 1; depth <= kPaintedWords; ++depth) *(stack - depth) = kPaint;
  const uint32_t start = ticks();
  work(context);
  const uint32_t elapsed = (ticks() - start) & kTickMask;
  uint32_t depth = kPaintedWords;
  while (depth > 0 && *(stack - depth) == kPaint) --depth;
  return {elapsed * kNsPerTick / kNsPerInstruction, depth * 4};
}

#endif

}  // namespace meter
