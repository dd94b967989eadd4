"""The C++ client library against the real daemon. The programs come from tests/client."""

from programs import run


def test_library_against_the_daemon(daemon, tmp_path):
    done = run("client_daemon_test", env={"ONESEEK_SERVER": daemon.address}, cwd=tmp_path,
               status=None)
    assert done.returncode == 0, done.stdout.decode(errors="replace") + done.stderr


def test_examples_in_the_manual(daemon, tmp_path):
    assert run("client_first_example", daemon.address).stdout == b"blue\n"
    assert run("client_later_examples", daemon.address, cwd=tmp_path).stdout.splitlines() == [
        b"visits: 1", b"handovers: 1", b"12 squared: 144", b"sum: 285", b"in 2: 1",
        b"started: 7", b"changed", b"news: hello",
        b"fruit: pear", b"cannot use the authority in ca.pem: No such file or directory",
        b"on monday: pear"]
