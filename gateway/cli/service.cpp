#include "cli/service.hpp"

#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#include "cli/output.hpp"
#include "daemon/daemon.hpp"
#include "daemon/reload_socket.hpp"
#include "daemon/supervisor.hpp"

namespace gaugeway::cli {
namespace {

std::string user_name(uid_t id) {
  const passwd* user = getpwuid(id);
  return user == nullptr ? std::to_string(id) : user->pw_name;
}

std::string group_name(gid_t id) {
  const group* found = getgrgid(id);
  return found == nullptr ? std::to_string(id) : found->gr_name;
}

bool is_refused(const std::filesystem::path& folder, int rights) {
  return access(folder.c_str(), rights) != 0 && errno == EACCES;
}

/// Under a service manager, the cause goes where `systemctl status` shows it.
int report_failure(const Error& error, int supervised_status) {
  if (!daemon::Supervisor::present()) return exit_status(error);
  log::error("{}", error.message);
  daemon::Supervisor::last_words(error.message);
  return supervised_status;
}

}  // namespace

int run_daemon(const Arguments& arguments, const Result<config::Config>& config) {
  // The unit does not restart after this status.
  if (!config) return report_failure(config.error(), EX_CONFIG);
  Status status = check_access(arguments, config->data_dir);
  if (status) {
    const auto read = [&arguments] {
      return config::load(arguments.settings, config::process_environment(), true);
    };
    status = daemon::run(*config, {.search_warning = arguments.timeout, .read_settings = read});
  }
  return status ? kSuccess : report_failure(status.error(), kFailure);
}

Status reload_service() {
  const auto outcome = daemon::ask_for_reload(daemon::runtime_folder().value_or("/run/gaugeway"));
  if (!outcome) return outcome.error();
  if (!outcome->empty()) note("reloaded, but " + *outcome);
  return {};
}

Status check_access(const Arguments& arguments, const std::filesystem::path& data_dir) {
  struct stat folder {};
  if (stat(data_dir.c_str(), &folder) != 0 || !S_ISDIR(folder.st_mode) ||
      folder.st_uid == geteuid()) {
    return {};
  }
  const std::string path = data_dir.string();
  if (arguments.verb == "run" && is_refused(data_dir, W_OK)) {
    return fail(
        "the store in {} belongs to the user {}. If that is the service, it does the collecting: "
        "see `systemctl status gaugeway`. To collect into a store of your own, give --data-dir",
        path, user_name(folder.st_uid));
  }
  if (arguments.verb == "import" && !arguments.import.dry_run && is_refused(data_dir, W_OK)) {
    return fail(
        "this user may not write to the store in {}. Import with sudo, or give --data-dir for a "
        "store of your own",
        path);
  }
  if (!is_refused(data_dir, R_OK | X_OK)) return {};
  if (folder.st_gid == 0 || (folder.st_mode & 0050U) != 0050U) {
    return fail("this user may not read the store in {}. Use sudo, or give --data-dir", path);
  }
  return fail(
      "this user may not read the store in {}. Join its group with `sudo usermod -aG {} {}`, and "
      "log in again",
      path, group_name(folder.st_gid), user_name(geteuid()));
}

}  // namespace gaugeway::cli
