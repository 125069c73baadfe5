#include "web/worker.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <sys/resource.h>

#include <utility>

namespace gaugeway::web {
namespace {

constexpr int kNiceness = 10;

Response answer(const Worker::Job& job) {
  if (steady_now() - job.queued > limit::kQueueWait) {
    return refusal(503, "busy", "earlier queries took too long; try again");
  }
  try {
    Response response = job.work();
    if (response.body.size() <= limit::kResponseBytes) return response;
    return refusal(422, "answer_too_large",
                   fmt::format("the answer is over {} MiB; ask for one device or a shorter window",
                               limit::kResponseBytes >> 20U));
  } catch (const std::exception& error) {
    // No query may end the process that collects.
    return refusal(500, "internal", error.what());
  }
}

/// What this thread has freed is of no use to the others, and would stay resident.
void return_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace

Worker::Worker(const Bell& done)
    : done_(done), thread_(start_thread("web-query", [this] { run(); })) {}

Worker::~Worker() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

bool Worker::submit(Job job) {
  const std::lock_guard lock(mutex_);
  if (!job.urgent && jobs_.size() >= limit::kQueuedQueries) return false;
  const auto place = job.urgent ? jobs_.begin() : jobs_.end();
  jobs_.insert(place, std::move(job));
  changed_.notify_one();
  return true;
}

Worker::Answers Worker::take_answers() {
  const std::lock_guard lock(mutex_);
  return std::exchange(answers_, {});
}

void Worker::run() {
  // On Linux this is the thread's own. A sandbox may refuse it, which costs only the courtesy.
  setpriority(PRIO_PROCESS, gettid(), kNiceness);
  const auto called = [this] { return stopping_ || !jobs_.empty(); };
  std::unique_lock lock(mutex_);
  for (changed_.wait(lock, called); !stopping_; changed_.wait(lock, called)) {
    const Job job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    Response response = answer(job);
    lock.lock();
    answers_.emplace_back(job.id, std::move(response));
    done_.ring();
    if (changed_.wait_for(lock, std::chrono::seconds{1}, called)) continue;
    lock.unlock();
    return_memory();
    lock.lock();
  }
}

}  // namespace gaugeway::web
