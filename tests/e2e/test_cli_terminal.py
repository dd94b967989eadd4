"""What the CLI does on a terminal: escaping, and the prompt."""

import os
import pty
import select
import signal
import stat
import termios
import time

import pytest

from programs import BIN, PATIENCE_S, environment
from wire import eventually


class Terminal:
    def __init__(self, daemon, home, *words):
        # libedit never frees its copies of the name and the help of a function that it is given.
        leaks = home / "known-leaks"
        leaks.write_text("leak:wcsdup\n")
        env = environment({"HOME": home, "TERM": "xterm", "LC_ALL": "C.UTF-8",
                           "LSAN_OPTIONS": f"suppressions={leaks}:print_suppressions=0"})
        self.pid, self.device = pty.fork()
        if self.pid == 0:
            os.chdir(home)
            os.execve(BIN / "oneseek", ["oneseek", "-s", daemon.address, *words], env)
        self.prompt = f"{daemon.address}> ".encode()
        self.unread = b""

    def read_until(self, end):
        while end not in self.unread:
            assert select.select([self.device], [], [], PATIENCE_S)[0], self.unread
            self.unread += os.read(self.device, 4096)
        before, _, self.unread = self.unread.partition(end)
        return before

    def await_prompt(self):
        before = self.read_until(self.prompt)
        # libedit shows its prompt first, and then takes the keyboard over from the kernel.
        deadline = time.monotonic() + PATIENCE_S
        while termios.tcgetattr(self.device)[3] & termios.ICANON:
            assert time.monotonic() < deadline
            os.sched_yield()
        return before

    def answer_to(self, keys):
        os.write(self.device, keys + b"\n")
        self.read_until(b"\n")
        return self.await_prompt().strip()

    def wait(self):
        status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        self.pid = None
        return status


@pytest.fixture
def terminal(daemon, tmp_path):
    opened = []

    def run(*words):
        opened.append(Terminal(daemon, tmp_path, *words))
        return opened[-1]

    yield run
    for each in opened:
        if each.pid:
            os.kill(each.pid, signal.SIGKILL)
            each.wait()
        os.close(each.device)


def test_control_bytes_are_escaped(daemon, terminal):
    daemon.cli("set", b"k\x1b", stdin="é\x1b[2J\n\0".encode() + b"\xff")
    assert terminal("get", "k\x1b").read_until(b"\r\n").decode() == r"é\x1b[2J\n\x00\xff"
    assert terminal("scan").read_until(b"\r\n") == rb"k\x1b"
    daemon.cli("set", "c1", "\x9b2J")
    assert terminal("export", "--match", "c1").read_until(b"\r\n") == (
        rb'{"key":"c1","value":"\u009b2J"}')


def test_prompt_completes_remembers_and_outlasts_errors(daemon, terminal, tmp_path):
    (tmp_path / "pairs.tsv").write_text("key\tvalue\nfrom\tfile\n")
    prompt = terminal()
    prompt.await_prompt()
    assert prompt.answer_to('set k "é\\x00 b"'.encode()) == b"(yes)"
    assert prompt.answer_to(b"set k v --if-a\t") == b"(no)"
    assert b"left open" in prompt.answer_to(b"get 'k")
    assert prompt.answer_to(b"sn\tcr\tmonday").endswith(b"(yes)")
    prompt.answer_to(b"imp\tpai\t")
    assert prompt.answer_to(b"get from") == b"file"

    daemon.restart()
    assert prompt.answer_to(b"inc\tn") == b"1"
    assert prompt.answer_to(b" get k").decode() == r"é\x00 b"
    os.write(prompt.device, b"\x04")
    assert prompt.wait() == 0
    assert stat.S_IMODE((tmp_path / ".oneseek_history").stat().st_mode) == 0o600

    later = terminal()
    later.await_prompt()
    assert later.answer_to(b"\x1b[A") == b"2"


def test_ctrl_c_stops_a_command_and_the_prompt_returns(daemon, terminal, tmp_path):
    def interrupt():
        os.write(prompt.device, b"\x03")
        assert b"interrupted" in prompt.await_prompt()
        assert prompt.answer_to(b"get k") == b"v"

    daemon.cli("set", "k", "v")
    daemon.cli("snapshot", "create", "s")
    prompt = terminal()
    prompt.await_prompt()
    prompt.answer_to(b"snapshot pull s pulled")  # It sets up a cleanup for signals.
    assert b"(no)" not in prompt.answer_to(b"verify pulled")

    os.write(prompt.device, b"call blpop queue 0\n")
    eventually(lambda: b"blocked_clients:1" in daemon.cli("call", "info").stdout)
    interrupt()
    eventually(lambda: b"blocked_clients:0" in daemon.cli("call", "info").stdout)

    os.write(prompt.device, b"bench --duration 1h --rate 20 -c 1 --writes 1\n")
    eventually(lambda: daemon.cli("scan", "--match", "key:*").stdout)
    interrupt()

    os.mkfifo(tmp_path / "rows.csv")
    os.write(prompt.device, b"build rows.csv -o out\n")
    with open(tmp_path / "rows.csv", "wb"):
        interrupt()
    assert not list(tmp_path.glob("out*"))


def test_del_match_asks_first(daemon, terminal):
    daemon.cli(stdin="set a1 v\nset a2 v\nset b v")
    for answer, status, left in (b"\n", 1, b"3\n"), (b"y\n", 0, b"1\n"):
        asking = terminal("del", "--match", "a*")
        assert b"Delete 2 keys" in asking.read_until(b"[y/N]")
        os.write(asking.device, answer)
        assert asking.wait() == status
        assert daemon.cli("count").stdout == left


def test_stats_open_with_what_an_operator_asks(daemon, terminal):
    daemon.cli(stdin="set a v\ncompact\nget b\nget a")
    lines = terminal("stats").read_until(b"--json").decode().splitlines()
    assert [line[:10].strip() for line in lines[:7]] == [
        "keys", "disk", "memory", "hit rate", "role", "health", ""]
    assert [line[10:] for line in (lines[0], *lines[3:6])] == [
        "about 1", "50.0% of 2 lookups", "primary", "ok"]
    assert "theory" in "".join(lines[7:]).lower()
