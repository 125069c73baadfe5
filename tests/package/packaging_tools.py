"""What the tests of the package share."""

import subprocess

from harness.process import BIN, clean_environment

BUILD = BIN.parent


def attempt(*command, cwd=None, **variables):
    return subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=800,
                          env=clean_environment(LC_ALL="C.UTF-8", **variables))


def run(*command, **options):
    """Returns the output of a command that must succeed."""
    done = attempt(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def version():
    return run(BIN / "gaugeway", "--version").split()[1]
