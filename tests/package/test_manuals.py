"""The installed man pages, completion and commented configuration, against the real programs."""

import os
import pty
import re
import select
import termios

import pytest
from harness.process import BIN, clean_environment, wait_until
from packaging_tools import BUILD, attempt, run, version


@pytest.fixture(scope="module")
def share(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", prefix, "--component", "programs")
    return prefix / "share"


@pytest.fixture(scope="module")
def helps():
    """The flags and the verbs that --help lists, for every command line that leads to a help."""
    found = {}
    waiting = ["gaugeway"]
    while waiting:
        words = waiting.pop()
        options, _, rest = run(BIN / "gaugeway", *words.split()[1:], "--help").partition(
            "\nSubcommands:")
        verbs = re.findall(r"^  (\w+)", rest, re.MULTILINE)
        found[words] = set(re.findall(r"^  (?:-h,)?(--[\w-]+)", options, re.MULTILINE)), set(verbs)
        waiting += [f"{words} {verb}" for verb in verbs]
    assert "--ocv" in found["gaugeway profile fit"][0]
    return found


def render(share, page, width=80):
    done = attempt("man", "--warnings=w", "-M", share / "man", page, MANWIDTH=str(width))
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("page", ["gaugeway", "gaugeway-sim", "gaugeway.toml"])
def test_a_page_renders_without_warnings_in_80_columns(share, page):
    text = render(share, page)
    assert f"Gaugeway {version()}" in text
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"@[A-Z_]+@|\\f", text)


def test_the_page_has_every_verb_with_its_flags(share, helps):
    text = render(share, "gaugeway", 1000)
    sections = dict(re.findall(r"^   (\S.*)\n((?:(?:    .*)?\n)*)", text, re.MULTILINE))
    everywhere = helps["gaugeway"][0]
    for words, (flags, _) in helps.items():
        assert flags <= set(re.findall(r"--[\w-]+", text))
        if words != "gaugeway":
            section = sections[re.sub(r"^gaugeway (analytics )?", "", words)]
            assert flags - everywhere <= set(re.findall(r"--[\w-]+", section)), words


def test_the_simulators_page_has_every_word_of_its_help(share):
    page = set(re.findall(r"[\w-]+", render(share, "gaugeway-sim", 1000)))
    for words in (["--help"], ["replay", "--help"]):
        body = run(BIN / "gaugeway-sim", *words).partition("Usage:")[2]
        assert set(re.findall(r"[\w-]+", body)) <= page


class Terminal:
    """An interactive shell, in which Ctrl-T prints the line being edited and clears it."""

    def __init__(self, command, setup, folder):
        self.pid, self.terminal = pty.fork()
        if self.pid == 0:
            os.chdir(folder)
            os.execvpe(command[0], command, clean_environment(TERM="dumb", HOME=str(folder)))
        self.ask(f"{setup}; printf '<%s>\\n' '<ready>'\n")

    def ask(self, keys):
        os.write(self.terminal, keys.encode())
        seen = ""
        while not (answer := re.search(r"<<([^%]*?)>>", seen)):
            assert select.select([self.terminal], [], [], 120)[0], seen
            seen += os.read(self.terminal, 4096).decode(errors="replace")
        return answer[1]

    def __call__(self, line):
        # Keys that arrive before the shell edits a line would go to the terminal's own editor.
        wait_until(lambda: not termios.tcgetattr(self.terminal)[3] & termios.ICANON, "the prompt")
        return self.ask(f"{line}\t\x14").rstrip(" /=")

    def close(self):
        os.close(self.terminal)
        os.waitpid(self.pid, 0)


def fish_offers(share, line, folder):
    program = line.split()[0]
    output = run("fish", "--no-config", "-c", "source $argv[1]; complete -C $argv[2]",
                 share / f"fish/vendor_completions.d/{program}.fish", line, cwd=folder,
                 HOME=str(folder), PATH=f"{BIN}:{os.environ['PATH']}")
    return [offer.split("\t")[0] for offer in output.splitlines()]


@pytest.fixture(scope="module", params=["bash", "zsh", "fish"])
def tab(request, share, tmp_path_factory):
    """Gives a line as it is after the Tab key, in a folder that has notes.csv and northern/."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "notes.csv").touch()
    (folder / "northern").mkdir()
    if request.param == "fish":
        def complete(line):
            start, _, word = line.rpartition(" ")
            offers = [offer for offer in fish_offers(share, line, folder) if offer.startswith(word)]
            return f"{start} {offers[0]}".rstrip("/") if len(offers) == 1 else line
        yield complete
        return
    if request.param == "bash":
        shell = Terminal(
            ["bash", "--norc"],
            f'for each in {share}/bash-completion/completions/*; do . "$each"; done; '
            """show() { printf '<<%s>>' "$READLINE_LINE"; READLINE_LINE=; }; """
            """bind -x '"\\C-t": show'""", folder)
    else:
        shell = Terminal(
            ["zsh", "-f"],
            f"fpath=({share}/zsh/vendor-completions $fpath); autoload compinit; compinit -uD; "
            """show() { printf '<<%s>>' "$BUFFER"; BUFFER=; }; zle -N show; bindkey '^T' show""",
            folder)
    yield shell
    shell.close()


@pytest.mark.parametrize("typed, added", [
    ("gaugeway anom", "alies"),
    ("gaugeway --data-dir run doc", "tor"),
    ("gaugeway profile f", "it"),
    ("gaugeway analytics rul --win", "dow"),
    ("gaugeway export --format j", "sonl"),
    ("gaugeway export --json --format=li", "ne-protocol"),
    ("gaugeway run --chemistry le", "ad-acid"),
    ("gaugeway run --config not", "es.csv"),
    ("gaugeway run --data-dir no", "rthern"),
    ("gaugeway import --device rul not", "es.csv"),
    ("gaugeway import --separator sem", "icolon"),
    ("gaugeway import --device not", ""),
    ("gaugeway status --chem", ""),
    ("gaugeway-sim bl", "uez"),
    ("gaugeway-sim bluez --delay", "-scale"),
    ("gaugeway-sim vhci --delay", ""),
    ("gaugeway-sim replay --mode c", "oulomb"),
])
def test_tab_completes_what_fits_and_nothing_else(tab, typed, added):
    assert tab(typed) == typed + added


def test_bash_offers_exactly_what_each_help_lists(share, helps):
    script = ('. "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              '_gaugeway gaugeway "${@: -1}"; echo "${COMPREPLY[@]}"')

    def offers(*words):
        return set(run("bash", "-c", script, "bash", share / "bash-completion/completions/gaugeway",
                       *words).split())

    for words, (flags, verbs) in helps.items():
        assert offers(*words.split(), "-") == flags
        assert not verbs or offers(*words.split(), "") == verbs


@pytest.fixture(scope="module")
def configuration(share):
    return (share / "doc/gaugeway/examples/gaugeway.toml").read_text()


def examples(configuration):
    return re.findall(r"^#([\w.]+) = ", configuration.partition("#[devices")[0], re.MULTILINE)


def complaint(folder, text):
    (folder / "gaugeway.toml").write_text(text)
    done = attempt(BIN / "gaugeway", "status", "--config", folder / "gaugeway.toml",
                   "--data-dir", folder)
    assert done.returncode == 0 or done.stderr
    return done.stderr


def switch_on(configuration, keys):
    return re.sub(rf"^#(?=({'|'.join(map(re.escape, keys))}) = )", "", configuration, flags=re.M)


def test_the_configuration_as_shipped_loads_and_sets_nothing(configuration, tmp_path):
    assert re.findall(r"^[^#\n].*", configuration, re.MULTILINE) == ["version = 1"]
    assert complaint(tmp_path, configuration) == ""
    assert "max_devices" in complaint(tmp_path, configuration + 'max_devices = "many"')


def test_all_examples_load_together(configuration, tmp_path):
    text = re.sub(r"^#(?=[\w[])(?!webhook.url_file)", "", configuration, flags=re.MULTILINE)
    assert "\nalias = " in text
    assert complaint(tmp_path, text) == ""


def test_each_example_loads_alone_or_with_the_setting_that_it_asks_for(configuration, tmp_path):
    known = examples(configuration)
    for key in known:
        keys = [key]
        while problem := complaint(tmp_path, switch_on(configuration, keys)):
            asked = [other for other in re.findall(r"\w+\.\w+", problem)
                     if other in known and other not in keys]
            assert asked, problem
            keys.append(asked[0])


def test_every_setting_has_an_example_but_for_secrets(share, configuration, helps):
    page = render(share, "gaugeway.toml", 1000)
    keys = set(re.findall(r"^ {7}([\w.]+) = ", page.partition("Single devices")[0], re.MULTILINE))
    secrets = {key for key in keys if key.endswith((".token", ".password"))}
    assert set(examples(configuration)) == keys - secrets - {"version"}
    assert all(f"# {key}: " in configuration for key in secrets)
    assert helps["gaugeway run"][0] - set(re.findall(r"--[\w-]+", page)) == {"--help", "--timeout"}
