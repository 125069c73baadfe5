# Built on demand by bench/run.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench/bin)

add_executable(bench_store EXCLUDE_FROM_ALL store.cpp)
target_link_libraries(bench_store PRIVATE gaugeway::pipeline)
