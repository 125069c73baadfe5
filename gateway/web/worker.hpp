#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <vector>

#include "web/http.hpp"
#include "web/threads.hpp"

namespace gaugeway::web {

/// Answers queries one at a time on a thread of its own, so that they take one core at most.
class Worker {
 public:
  struct Job {
    int id = 0;
    std::function<Response()> work;
    bool urgent = false;  ///< It is quick, so it goes first and always finds room.
    Instant queued = steady_now();
  };
  using Answers = std::vector<std::pair<int, Response>>;

  /// Rings `done` after each job. Throws std::system_error.
  explicit Worker(const Bell& done);
  /// Waits for the job in hand, and drops the others.
  ~Worker();

  /// False if too many are waiting.
  bool submit(Job job);
  Answers take_answers();

 private:
  void run();

  const Bell& done_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Job> jobs_;
  Answers answers_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace gaugeway::web
