# Built on demand by bench/run.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench/bin)

add_library(noisy_device STATIC EXCLUDE_FROM_ALL noisy_device.cpp)
target_link_libraries(noisy_device PRIVATE gaugeway::sim)
add_library(simulated_gateway STATIC EXCLUDE_FROM_ALL simulated_gateway.cpp)
target_link_libraries(simulated_gateway PUBLIC gaugeway::pipeline PRIVATE noisy_device)
add_executable(bench_store EXCLUDE_FROM_ALL store.cpp)
target_link_libraries(bench_store PRIVATE simulated_gateway)
add_executable(bench_year EXCLUDE_FROM_ALL year.cpp)
target_link_libraries(bench_year PRIVATE simulated_gateway)
add_executable(bench_drain EXCLUDE_FROM_ALL drain.cpp)
target_link_libraries(bench_drain PRIVATE simulated_gateway)

add_library(lab_table STATIC EXCLUDE_FROM_ALL lab_table.cpp)
target_include_directories(lab_table PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lab_table PRIVATE gaugeway::text)

add_library(health_replay STATIC EXCLUDE_FROM_ALL health_replay.cpp)
target_include_directories(health_replay PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(health_replay PRIVATE gaugeway::gauge gaugeway::profiles lab_table)
add_executable(bench_health EXCLUDE_FROM_ALL health.cpp)
target_compile_definitions(bench_health PRIVATE GAUGEWAY_DATA_DIR="${GAUGEWAY_DATA_DIR}")
target_link_libraries(bench_health PRIVATE health_replay fmt::fmt)

add_executable(bench_anomalies EXCLUDE_FROM_ALL anomalies.cpp)
target_compile_definitions(bench_anomalies PRIVATE GAUGEWAY_DATA_DIR="${GAUGEWAY_DATA_DIR}")
target_link_libraries(bench_anomalies PRIVATE gaugeway::analysis lab_table)

add_library(capacity_replay STATIC EXCLUDE_FROM_ALL capacity_replay.cpp)
target_include_directories(capacity_replay PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(capacity_replay PUBLIC gaugeway::analytics PRIVATE lab_table)
add_executable(bench_capacity EXCLUDE_FROM_ALL capacity.cpp)
target_compile_definitions(bench_capacity PRIVATE GAUGEWAY_DATA_DIR="${GAUGEWAY_DATA_DIR}")
target_link_libraries(bench_capacity PRIVATE capacity_replay fmt::fmt)

add_executable(bench_forecast EXCLUDE_FROM_ALL forecast.cpp)
target_link_libraries(bench_forecast PRIVATE gaugeway::analytics)

add_executable(bench_history EXCLUDE_FROM_ALL history.cpp)
target_compile_definitions(bench_history PRIVATE GAUGEWAY_DATA_DIR="${GAUGEWAY_DATA_DIR}")
target_include_directories(bench_history PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(bench_history PRIVATE gaugeway::gauge gaugeway::profiles)

add_executable(bench_daemon_floor EXCLUDE_FROM_ALL daemon_floor.cpp)
target_link_libraries(bench_daemon_floor PRIVATE PkgConfig::systemd)
add_executable(bench_daemon_radio EXCLUDE_FROM_ALL daemon_radio.cpp)
target_link_libraries(bench_daemon_radio PRIVATE gaugeway::radio)

find_package(benchmark REQUIRED)
add_executable(bench_parts EXCLUDE_FROM_ALL parts.cpp)
target_link_libraries(bench_parts PRIVATE gaugeway::analysis gaugeway::sinks gaugeway::store noisy_device
                                          benchmark::benchmark)
