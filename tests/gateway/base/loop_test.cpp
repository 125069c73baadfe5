#include <gtest/gtest.h>
#include <poll.h>

#include "base/descriptor.hpp"
#include "base/event_loop.hpp"
#include "base/manual_scheduler.hpp"

namespace gaugeway {
namespace {

using namespace std::chrono_literals;

/// Sets three timers: one is dropped, and one replaces its own handle.
std::vector<Handle> set_timers(Scheduler& scheduler, std::string& order,
                               std::function<void()> last) {
  std::vector<Handle> handles(2);
  Handle* own = handles.data();
  *own = scheduler.after(1ms, [&scheduler, &order, own, last = std::move(last)] {
    *own = scheduler.after(5ms, last);
    order += "first";
  });
  handles[1] = scheduler.after(2ms, [&order] { order += " cancelled"; });
  handles[1].cancel();
  return handles;
}

TEST(Scheduler, TheRealAndTheSimulatedOneCancelAndReplaceAlike) {
  EventLoop loop;
  std::string real;
  const auto real_timers = set_timers(loop, real, [&] {
    real += " last";
    loop.quit();
  });
  loop.run();
  ManualScheduler manual;
  std::string simulated;
  const auto simulated_timers = set_timers(manual, simulated, [&] { simulated += " last"; });
  manual.advance(5ms);
  EXPECT_EQ(simulated, "first");
  manual.advance(1ms);
  EXPECT_EQ(real, "first last");
  EXPECT_EQ(simulated, real);
}

TEST(EventLoop, AWatchedDescriptorReportsThatItIsReadable) {
  int ends[2] = {-1, -1};
  ASSERT_EQ(pipe(ends), 0);
  const Descriptor read_end(ends[0]);
  const Descriptor write_end(ends[1]);
  EventLoop loop;
  uint32_t events = 0;
  const Handle watch = loop.watch(read_end.get(), POLLIN, [&](uint32_t ready) {
    events = ready;
    loop.quit();
  });
  ASSERT_EQ(write(write_end.get(), "x", 1), 1);
  loop.run();
  EXPECT_EQ(events, uint32_t{POLLIN});
}

}  // namespace
}  // namespace gaugeway
