#include <exception>

#include "base/log.hpp"
#include "cli/output.hpp"
#include "cli/scan.hpp"
#include "cli/service.hpp"
#include "cli/verbs.hpp"

namespace gaugeway::cli {
namespace {

int dispatch(const Arguments& arguments) {
  const std::string& verb = arguments.verb;
  if (verb == "decode") return exit_status(decode());
  if (verb == "fit") return exit_status(fit_profile(arguments));
  const bool uses_secrets = verb == "run" || verb == "doctor" ||
                            (verb == "demo" && (arguments.has_flag_starting("influxdb-") ||
                                                arguments.has_flag_starting("mqtt-") ||
                                                arguments.has_flag_starting("web")));
  const auto config = config::load(arguments.settings, config::process_environment(), uses_secrets);
  if (config) log::set_level(config->log_level);
  if (verb == "doctor") return exit_status(doctor(arguments, config));
  if (verb == "run") return run_daemon(arguments, config);
  if (!config) return exit_status(config.error());

  if (verb == "demo") return exit_status(demo(arguments, *config));
  if (verb == "scan")
    return scan(*config, arguments.timeout.value_or(Millis{5000}), arguments.json);
  if (verb == "stream") return stream(*config, arguments.timeout, arguments.json);

  if (!arguments.has_flag_starting("influxdb-")) {
    if (const Status may = check_access(arguments, config->data_dir); !may) return exit_status(may);
  }
  if (verb == "status") return exit_status(status(arguments, *config));
  if (verb == "import") return exit_status(import_file(arguments, *config));
  if (verb == "export") return exit_status(export_samples(arguments, *config));
  return exit_status(answer_query(arguments, *config));
}

}  // namespace
}  // namespace gaugeway::cli

int main(int argc, char** argv) {
  using namespace gaugeway;
  try {
    // It takes no flags and reads no settings, so that it works when those are wrong.
    if (argc == 2 && std::string_view(argv[1]) == "reload") {
      return cli::exit_status(cli::reload_service());
    }
    const auto parsed = cli::parse_arguments(argc, argv);
    if (const int* status = std::get_if<int>(&parsed)) return *status;
    return cli::dispatch(std::get<cli::Arguments>(parsed));
  } catch (const std::exception& error) {
    return cli::exit_status(fail("stopped by an unexpected error: {}", error.what()));
  }
}
