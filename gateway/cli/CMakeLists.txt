add_executable(gaugeway arguments.cpp decode.cpp demo.cpp doctor.cpp export.cpp import.cpp local_store.cpp main.cpp
                        output.cpp profile.cpp queries.cpp scan.cpp simulator.cpp status.cpp)
target_sources(gaugeway PRIVATE service.cpp)
target_link_libraries(gaugeway PRIVATE gaugeway::config gaugeway::daemon gaugeway::import gaugeway::profile gaugeway::query
                                       CLI11::CLI11 nlohmann_json::nlohmann_json)
# Run once at start-up, and by far the slowest file to optimise.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
