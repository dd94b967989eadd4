"""What someone types who knows redis-cli, and deleting by a glob."""


def test_commands_take_any_case_and_slips_get_a_hint(daemon):
    daemon.cli("SET", "a", "1")
    daemon.cli("Snapshot", "LIST")
    assert daemon.cli(stdin="SELECT 0\nGET a\nQUIT\nGET a").stdout == b"1"
    assert "secret" not in daemon.cli("-a", "secret", "ping", status=2).stderr
    for words, hint in [
        ("scna", "did you mean `scan`?"),
        ("hget h f", "`call hget"),
        ("SET a 1 EX 10", "`call set"),
        ("scan --mtach a", "did you mean --match?"),
        ("-a secret ping", "ONESEEK_PASSWORD"),
    ]:
        assert hint in daemon.cli(*words.split(), status=2).stderr


def test_redis_clis_options_reach_the_server(start_daemon, cli):
    daemon = start_daemon(env={"ONESEEK_PASSWORD": "a@b"})
    url = f"redis://:a%40b@127.0.0.1:{daemon.port}/2"
    cli("-u", url, "set", "k", "v")
    for where in ["-h", "127.0.0.1", "-p", daemon.port], ["-s", daemon.port], ["-p", daemon.port]:
        assert cli(*where, "-n", 2, "get", "k", env={"ONESEEK_PASSWORD": "a@b"}).stdout == b"v"
    cli("--db", 0, "get", "k", env={"ONESEEK_SERVER": url}, status=1)


def test_a_redis_port_is_named_without_waiting_for_a_timeout(daemon, start_redis, cli):
    for port, words in [(daemon.redis_port, ["get", "k"]), (daemon.redis_port, ["bench"]),
                        (start_redis("--requirepass", "x"), ["ping", "--wait", "1h"])]:
        assert "is a Redis port" in cli("-p", port, "--timeout", 0, *words, status=2).stderr


def test_a_script_parts_its_results_and_keeps_json(daemon):
    script = 'set j {"a": 1}\nset e ""\nget j\nget e\ncall get j\nincr n\nget j\nset k v\n'
    assert daemon.cli(stdin=script).stdout == b'{"a": 1}\n\n{"a": 1}\n1\n{"a": 1}'


def test_del_match_needs_yes_and_deletes_only_what_matches(daemon):
    daemon.cli("bench", "--fill", "--keys", 2500, "-P", 50, "-c", 2)
    daemon.cli(stdin="call sadd key:set a\nset kept 1\nselect 1\nset key:other 1")
    assert "--yes" in daemon.cli("del", "--match", "key:*", stdin="y\n", status=2).stderr
    assert "either" in daemon.cli("del", "--match", "key:*", "kept", "--yes", status=2).stderr
    assert "deleted 2501 keys" in daemon.cli("del", "--match", "key:*", "--yes").stderr
    assert daemon.cli(stdin="scan\nselect 1\nscan").stdout == b"kept\nkey:other\n"
    daemon.cli("del", "--match", "key:*", "--yes", status=1)
