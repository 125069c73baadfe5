#pragma once

#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdlib>

#include "base/log.hpp"
#include "store/store.hpp"

namespace gaugeway::store {

/// The value, or an exception that fails the test with the error's text.
template <typename T>
T must(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  return std::move(*result);
}

inline void must(const Status& status) {
  if (!status) throw std::runtime_error(status.error().message);
}

/// While it lives, no file can be written beyond its first byte.
class FullDisk {
 public:
  FullDisk() {
    std::signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit none{1, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &none);
  }
  ~FullDisk() { setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_{};
};

/// A folder that goes with the test, and the log as one text.
class FolderTest : public testing::Test {
 protected:
  FolderTest() {
    std::string pattern = std::filesystem::temp_directory_path() / "gaugeway-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("no temporary folder");
    folder = pattern;
    log::redirect([this](log::Level, std::string_view text) { logged.append(text) += '\n'; });
  }
  ~FolderTest() override {
    log::redirect({});
    std::filesystem::remove_all(folder);
  }

  static std::vector<Record> read_all(Reader& reader, DeviceId device,
                                      const Selection& selection = {}) {
    std::vector<Record> all;
    must(reader.read(device, selection, [&all](auto records) {
      all.insert(all.end(), records.begin(), records.end());
    }));
    return all;
  }

  /// What another process would see.
  std::vector<Record> on_disk(DeviceId device = 1) {
    return read_all(*must(Reader::open(folder)), device);
  }

  std::filesystem::path folder;
  std::string logged;
};

/// A store with the devices 1 and 2, whose samples are 2 s apart.
class StoreTest : public FolderTest {
 protected:
  static constexpr int64_t kStart = 1'700'000'000'000;

  StoreTest() {
    reopen();
    store->put_device({.name = "one"});
    store->put_device({.name = "two"});
    must(store->set_clock("boot", 0));
  }

  /// As after a kill, unless the store was closed first.
  void reopen() {
    store.reset();
    store = must(Store::open(folder, settings));
  }

  void append(int count, DeviceId device = 1, int64_t shift_ms = 0) {
    for (int i = 0; i < count; ++i) {
      const int64_t number = store->series(device).size();
      Record record;
      record.sample.at = {kStart + 2000 * number + shift_ms, 2000 * number};
      record.sample.voltage_mv = static_cast<int32_t>(3000 + number * number * 7919 % 1009);
      must(store->append(device, record));
      if (device == 1) appended.push_back(record);
    }
  }

  Settings settings;
  std::unique_ptr<Store> store;
  std::vector<Record> appended;  ///< To device 1.
};

}  // namespace gaugeway::store
