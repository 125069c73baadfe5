find_package(ZLIB REQUIRED)
gaugeway_test(bank SOURCES bank_test.cpp field_test.cpp totals_test.cpp LIBRARIES gaugeway::gauge gaugeway::profiles)
gaugeway_test(flash_record SOURCES log_test.cpp record_test.cpp LIBRARIES gaugeway::gauge gaugeway::profiles ZLIB::ZLIB)
