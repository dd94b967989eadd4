"""The man pages, the config file and the completion keep up with --help."""

import re
import shlex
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


def test_each_commands_help_has_an_example_that_parses(tmp_path):
    for command in commands():
        example = shlex.split(help_of("oneseek", *command.split()).split("Example:")[1])
        assert " ".join(example).startswith(f"oneseek {command}")
        # With no such file, each stops right after its arguments are parsed.
        done = programs.run(*example, "--snapshot", "absent", "-s", "unix:absent", cwd=tmp_path,
                            status=2)
        assert re.search("read-only|absent|prices|data", done.stderr), command
        assert "--help" not in done.stderr, command


COMPLETIONS = {
    "oneseek ex": "exists expire export",
    "oneseek sn": "snapshot",
    "oneseek ca": "call",
    "oneseek rep": "replicate repair",
    "oneseek call --j": "--json",
    "oneseek snapshot r": "rollback restore",
    "oneseek --at get snapshot pu": "pull push",
    "oneseek --tls set key --if": "--if-absent --if-present --if-value",
    "oneseek snapshot restore name --y": "--yes",
    "oneseek import file --format j": "json jsonl",
    "oneseek export --format js": "jsonl",
    "oneseek export --format r": "rdb",
    "oneseek get c": "",
    "oneseek -s c": "",
    "oneseekd --max": "--max-connections --max-disk",
    "oneseekd --sync e": "everysec",
}

# Each takes the completion's file and the typed line, and prints what is offered. zsh completes
# only on a terminal, so the functions that would show the choices are replaced.
COMPLETERS = {
    "bash": ["bash", "-c", """source "$1"; COMP_WORDS=($2); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
             _oneseek "${COMP_WORDS[0]}" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
             echo "${COMPREPLY[@]}" """, "bash"],
    "zsh": ["zsh", "-fc", """words=(${=2}); CURRENT=$#words; PREFIX=$words[-1]
            compadd() { print -l -- ${(M)@:#$PREFIX*} }
            _describe() { compadd ${${(P)2}%%:*} }
            _files() { }
            () { source $1 } $1; true""", "zsh"],
    "fish": ["fish", "--no-config", "-c", """source $argv[1]
             complete --do-complete $argv[2] | string replace -r '\\t.*' ''; true"""],
}


@pytest.mark.parametrize("shell", COMPLETERS)
def test_completion(shell, tmp_path):
    env = programs.environment({"PATH": f"{programs.BIN}:/usr/bin:/bin", "HOME": tmp_path})
    for line, offered in COMPLETIONS.items():
        output = subprocess.check_output(
            [*COMPLETERS[shell], PACKAGING / f"completion.{shell}", line],
            text=True, env=env, cwd=tmp_path, timeout=programs.PATIENCE_S)
        # fish also offers what holds the typed letters elsewhere.
        found = {word for word in output.split() if word.startswith(line.split()[-1])}
        assert found == set(offered.split()), line
