"""The man pages, the config file and the completion keep up with --help."""

import re
import subprocess

import pytest

import programs

PACKAGING = programs.ROOT / "packaging"


def help_of(program, *command):
    return programs.run(program, *command, "--help").stdout.decode()


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))


def commands():
    return re.findall(r"^  ([a-z]+(?: [a-z]+)?)  ", help_of("oneseek").split("Commands:")[1], re.M)


def page(name):
    """The page's source, without the escapes that change its font."""
    return re.sub(r"\\f.", "", (PACKAGING / "man" / name).read_text()).replace("\\-", "-")


def test_daemons_page_has_exactly_its_flags():
    assert flags_in(page("oneseekd.8")) == flags_in(help_of("oneseekd"))


def test_clis_page_has_exactly_its_flags():
    helps = [help_of("oneseek", *command.split()) for command in commands()]
    assert flags_in(page("oneseek.1")) == flags_in("".join(helps))


def test_clis_page_has_exactly_its_commands():
    section = page("oneseek.1").split(".SH COMMANDS")[1].split(".SH ")[0]
    headings = re.findall(r'^\.TP\n\.B[IR]? "?(snapshot [a-z]+|[a-z]+)', section, re.M)
    assert sorted(headings) == sorted(commands())


def test_config_file_has_exactly_the_daemons_settings():
    names = re.findall(r"^#?([a-z-]+) = ", (PACKAGING / "oneseekd.conf").read_text(), re.M)
    settings = flags_in(help_of("oneseekd")) - {"--help", "--version", "--config"}
    assert {f"--{name}" for name in names} == settings


def test_config_files_examples_are_accepted(start_daemon, tmp_path):
    # Those that name files are left as comments. The fixture's flags beat the folder and the ports.
    text = (PACKAGING / "oneseekd.conf").read_text()
    (tmp_path / "oneseekd.conf").write_text(re.sub(r"(?m)^#([a-z-]+ = [^/])", r"\1", text))
    start_daemon("--config", tmp_path / "oneseekd.conf").cli("ping")


@pytest.mark.parametrize("line, offered", [
    ("oneseek ex", "exists expire export"),
    ("oneseek sn", "snapshot"),
    ("oneseek ca", "call"),
    ("oneseek call --j", "--json"),
    ("oneseek snapshot r", "rollback restore"),
    ("oneseek --at get snapshot pu", "pull push"),
    ("oneseek --tls set key --if", "--if-absent --if-present --if-value"),
    ("oneseek snapshot restore name --y", "--yes"),
    ("oneseek import file --format j", "json jsonl"),
    ("oneseek get c", ""),
    ("oneseek -s c", ""),
    ("oneseekd --m", "--metrics-listen --memory --max-connections --max-disk"),
    ("oneseekd --sync e", "everysec"),
])
def test_completion(line, offered):
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                _oneseek "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    program, *words = line.split()
    output = subprocess.check_output(
        ["bash", "-c", script, PACKAGING / "completion.bash", programs.BIN / program, *words],
        text=True, timeout=programs.PATIENCE_S)
    assert sorted(output.split()) == sorted(offered.split())
