#!/usr/bin/python3
"""A fresh Debian in a folder, booted under its own systemd. It needs root.

    fresh_root.py make DIR [--suite trixie]
    fresh_root.py boot DIR [--host-network]
    fresh_root.py run DIR [--user NAME] [--online] -- COMMAND...
    fresh_root.py stop DIR

The files are in DIR/root, and the console's output in DIR/console.log. Without --host-network the
root has a loopback of its own and nothing else; --online lends one command this machine's network.
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import time
import zlib
from pathlib import Path

PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
TOOLS = ["debootstrap", "systemd-nspawn", "nsenter", "unshare", "apt-get"]


def obstacle():
    """Why no root can be made here, or None."""
    if os.geteuid() != 0:
        return "it needs root"
    missing = [tool for tool in TOOLS if not shutil.which(tool, path=PATH)]
    if missing:
        return f"it needs {', '.join(missing)}"
    if subprocess.run(["unshare", "--mount", "--pid", "--net", "--fork", "true"]).returncode != 0:
        return "this machine allows no namespaces"
    return None


def _output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def _mirror():
    found = _output("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()
    if not found:
        raise RuntimeError("apt knows no Debian mirror. Run `apt-get update`")
    return found[0]


def _wait(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.1)
    return value


class FreshRoot:
    """All its state is in the folder, so one process can boot it and another stop it."""

    def __init__(self, folder):
        self.folder = Path(folder).resolve()
        self.files = self.folder / "root"
        self.console = self.folder / "console.log"
        self._pid_file = self.folder / "nspawn.pid"
        self._name = f"gaugeway-root-{zlib.crc32(bytes(self.folder)):08x}"

    def make(self, suite="bookworm", packages=()):
        self.files.mkdir(parents=True)
        include = ",".join(["systemd", "systemd-sysv", "dbus", *packages])
        # Its mounts vanish with the namespace, however it ends.
        subprocess.run(["unshare", "--mount", "debootstrap", "--variant=minbase",
                        f"--include={include}", suite, self.files, _mirror()],
                       check=True, env={**os.environ, "PATH": PATH}, stdout=subprocess.DEVNULL)
        shutil.copy("/etc/hosts", self.files / "etc/hosts")
        self.write("/etc/apt/apt.conf.d/proxy",
                   _output("apt-config", "dump", "Acquire::http", "Acquire::https"))
        self.write("/etc/dpkg/dpkg.cfg.d/unsafe-io", "force-unsafe-io\n")

    def path(self, inside):
        """Not for /run or /tmp, which the booted root has in memory."""
        return self.files / inside.lstrip("/")

    def write(self, inside, text, mode=0o644):
        path = self.path(inside)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(mode)

    def boot(self, network):
        """`network` are options of systemd-nspawn."""
        if self._nspawn():
            raise RuntimeError(f"{self.folder} is already booted")
        command = ["systemd-nspawn", "--boot", "--directory", self.files, "--machine", self._name,
                   "--register=no", "--console=passive", "--link-journal=no", "--resolv-conf=off",
                   # Reading the clock's state is allowed on a real machine. Setting it is not here.
                   "--system-call-filter=adjtimex clock_adjtime clock_adjtime64", *network]
        groups = self._control_groups()
        for group in groups:
            group.mkdir(exist_ok=True)

        def join_groups():
            for group in groups:
                (group / "cgroup.procs").write_text("0")

        with open(self.console, "ab") as log:
            child = subprocess.Popen(command + ["--keep-unit"] * bool(groups), stdout=log,
                                     stderr=log, stdin=subprocess.DEVNULL, start_new_session=True,
                                     preexec_fn=join_groups,
                                     env={"PATH": PATH, "SYSTEMD_NSPAWN_UNIFIED_HIERARCHY": "1"})
        self._pid_file.write_text(str(child.pid))

        def is_up():
            if child.poll() is not None:
                raise RuntimeError(f"systemd-nspawn ended: {self.console.read_text()[-2000:]}")
            return self._init() and self.run("systemctl", "is-system-running", check=False
                                             ).stdout.strip() in ("running", "degraded")
        _wait(is_up, "the root to boot")

    def command(self, *words, user=None, online=False):
        """What runs `words` in the booted root."""
        init = self._init()
        if not init:
            raise RuntimeError(f"{self.folder} is not booted")
        spaces = ["--mount", "--pid", "--uts", "--ipc", "--cgroup"] + ["--net"] * (not online)
        return ["nsenter", f"--target={init}", *spaces, "--root", "--wd", "env", "-i",
                f"PATH={PATH}", "HOME=/root", "LANG=C.UTF-8", "DEBIAN_FRONTEND=noninteractive",
                *(["runuser", "-u", user, "--"] if user else []), *map(str, words)]

    def run(self, *words, check=True, stdin="", **how):
        """Returns the CompletedProcess, with text output."""
        done = subprocess.run(self.command(*words, **how), input=stdin, capture_output=True,
                              text=True, timeout=600)
        if check and done.returncode != 0:
            raise RuntimeError(f"{words} gave {done.returncode}:\n{done.stdout}{done.stderr}")
        return done

    def stop(self):
        """Shuts it down in order, if it is booted."""
        if nspawn := self._nspawn():
            os.kill(nspawn, signal.SIGTERM)
            try:
                _wait(lambda: not self._nspawn(), "the root to shut down")
            except TimeoutError:
                os.kill(self._init() or nspawn, signal.SIGKILL)
                raise
        self._pid_file.unlink(missing_ok=True)
        for group in self._control_groups():
            for folder, _, _ in os.walk(group, topdown=False):
                os.rmdir(folder)

    def _nspawn(self):
        try:
            pid = int(self._pid_file.read_text())
            return pid if bytes(self.files) in Path(f"/proc/{pid}/cmdline").read_bytes() else None
        except (FileNotFoundError, ProcessLookupError):
            return None

    def _init(self):
        parent = self._nspawn()
        for entry in Path("/proc").glob("[0-9]*/status"):
            try:
                status = entry.read_text()
            except OSError:
                continue
            if status.startswith("Name:\tsystemd\n") and f"\nPPid:\t{parent}\n" in status:
                return int(entry.parent.name)
        return None

    def _control_groups(self):
        """Where no systemd runs this machine, none gives the root a control group of its own."""
        if Path("/run/systemd/system").is_dir():
            return []
        top = Path("/sys/fs/cgroup")
        own = {line.split(":")[1]: line.split(":", 2)[2].lstrip("/")
               for line in Path("/proc/self/cgroup").read_text().splitlines()}
        trees = [(top, ""), (top / "unified", ""), (top / "systemd", "name=systemd")]
        return [tree / own[key] / self._name for tree, key in trees
                if (tree / "cgroup.procs").exists()]


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("action", choices=["make", "boot", "run", "stop"])
    parser.add_argument("folder")
    parser.add_argument("--suite", default="bookworm")
    parser.add_argument("--host-network", action="store_true")
    parser.add_argument("--user")
    parser.add_argument("--online", action="store_true")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    given = parser.parse_args(sys.argv[1:split])
    if why := obstacle():
        sys.exit(f"No root can be made or booted: {why}.")
    root = FreshRoot(given.folder)
    if given.action == "make":
        root.make(given.suite, ["sudo", "ca-certificates"])
    elif given.action == "boot":
        root.boot([] if given.host_network else ["--private-network"])
    elif given.action == "stop":
        root.stop()
    else:
        words = sys.argv[split + 1:] or ["bash"]
        os.execvp("nsenter", root.command(*words, user=given.user, online=given.online))


if __name__ == "__main__":
    main()
