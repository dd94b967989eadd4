"""The README's terminal example and the recipes run as written, and the manual's links resolve."""

import contextlib
import os
import re
import signal
import subprocess
import sys

import pytest

from programs import BIN, PATIENCE_S, ROOT, environment, hold_port

README = (ROOT / "README.md").read_text()
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?^```(\w*)\n(.*?)^```$", re.M | re.S)
END_OF_STEP = "\x1e"


def sections_of(name):
    return {section.split("\n")[0]: section
            for section in (ROOT / "docs" / name).read_text().split("\n## ")[1:]}


RECIPES = sections_of("recipes.md")


def steps_of(text, folder):
    """Yields each command with its output, which is None in a block that shows no output.

    A block that follows "`NAME`:" is a file, and is saved in the folder.
    """
    for name, language, body in BLOCK.findall(text):
        if name:
            (folder / name).write_text(body)
        elif language == "console":
            for step in re.split(r"(?m)^\$ ", body)[1:]:
                command, output = step.split("\n", 1)
                yield command, output.strip()
        elif language != "text":
            assert language == "sh", body
            yield body, None


def follow(text, folder, path):
    """Runs the text's commands in one shell, with free ports in place of the usual ones."""
    with hold_port() as native, hold_port() as redis:
        address, redis_port = "%s:%d" % native.getsockname(), redis.getsockname()[1]
        assert not re.search(r"\b6379\b", text), "that port may be a real Redis's"
        steps = list(steps_of(re.sub(r"\b6380\b", str(redis_port), text), folder))
        script = ['redis-cli() { command redis-cli --no-raw "$@"; }',  # As on a terminal.
                  f'python3() {{ "{sys.executable}" "$@"; }}',
                  *(f"{command}\nprintf '{END_OF_STEP}'" for command, _ in steps),
                  "kill $!; wait $!"]
        with open(folder / "transcript", "w") as transcript:
            shell = subprocess.Popen(
                ["bash", "-e", "-o", "pipefail", "-c", "\n".join(script)], cwd=folder,
                stdin=subprocess.DEVNULL, stdout=transcript, stderr=transcript,
                env=environment({"PATH": path, "ONESEEK_LISTEN": address, "ONESEEK_THREADS": 2,
                                 "ONESEEK_SERVER": address}), start_new_session=True)
        try:
            status = shell.wait(PATIENCE_S)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()
    outputs = (folder / "transcript").read_text().split(END_OF_STEP)
    assert status == 0, (outputs, [log.read_text() for log in folder.glob("*log")])
    assert len(outputs) == len(steps) + 1 and any(shown for _, shown in steps)
    for (command, shown), output in zip(steps, outputs):
        assert shown in (None, output.strip()), command


def test_readmes_terminal_example(tmp_path):
    # The folder stands for a checkout whose build has finished.
    (tmp_path / "build").mkdir()
    (tmp_path / "build" / "bin").symlink_to(BIN.resolve())
    (tmp_path / "dev").write_text(
        '#!/bin/sh\n[ "$1" = run ] && shift && exec build/bin/oneseekd "$@" 2>log\n')
    (tmp_path / "dev").chmod(0o755)
    example = re.search(r"```console\n.*?```", README, re.S)[0]
    follow(example, tmp_path, os.environ["PATH"])


@pytest.mark.parametrize("title", RECIPES)
def test_recipe(title, tmp_path):
    follow(RECIPES[title], tmp_path, f"{BIN.resolve()}:{os.environ['PATH']}")


def test_adding_a_replica_and_switching_to_it(tmp_path):
    sections = sections_of("failover.md")
    text = sections["Add a replica"] + sections["Switch the primary on purpose"]
    with contextlib.ExitStack() as holding:
        free = {usual: str(holding.enter_context(hold_port()).getsockname()[1])
                for usual in ("7441", "7442", "6381", "6382")}
        follow(re.sub("|".join(free), lambda usual: free[usual[0]], text), tmp_path,
               f"{BIN.resolve()}:{os.environ['PATH']}")


def prose(page):
    return BLOCK.sub("", page.read_text())


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"(?m)^#+ (.*)", prose(page))}


def test_links_resolve():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / name if name else page
            if not target.exists() or anchor and anchor not in anchors(target):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_readme_lists_every_page():
    for page in ROOT.glob("docs/*.md"):
        assert f"(docs/{page.name})" in README
