#include "radio/diagnose.hpp"

#include "radio/system_bluez.hpp"
#include "radio/verdict.hpp"

namespace gaugeway::radio {
namespace {

/// Ends the loop at BlueZ's first answer, good or bad.
class FirstAnswer final : public Bluez::Listener {
 public:
  FirstAnswer(EventLoop& loop, Evidence& evidence) : loop_(loop), evidence_(evidence) {}

  void lost(const Outage& outage) override {
    evidence_.outage = outage;
    loop_.quit();
  }
  void found(const std::vector<Object>& objects) override {
    evidence_.outage.reset();
    evidence_.objects = objects;
    loop_.quit();
  }
  void added(const Object&) override {}
  void changed(const Object&) override {}
  void removed(Kind, const std::string&) override {}
  void value(std::string_view, std::span<const uint8_t>) override {}

 private:
  EventLoop& loop_;
  Evidence& evidence_;
};

}  // namespace

std::vector<Check> diagnose(const Settings& settings) {
  Evidence evidence{.host = Host::inspect()};
  EventLoop loop;
  FirstAnswer listener(loop, evidence);
  const auto bluez = system_bluez(loop, Millis{3000});
  bluez->listen(listener);
  loop.run();
  return judge(settings, evidence);
}

}  // namespace gaugeway::radio
