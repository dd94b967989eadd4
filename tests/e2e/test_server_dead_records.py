"""Records that are dead cost a request nothing, or a bounded amount."""

from wire import Native, Redis


def test_a_step_of_a_scan_passes_a_bounded_number_of_deleted_keys(daemon):
    redis, native = Redis(daemon), Native(daemon)
    keys = [b"%d" % number for number in range(25_000)]
    redis(Redis.request(b"MSET", *(word for key in keys for word in (key, b"v"))))
    redis(Redis.request(b"DEL", *keys))

    cursor, found = redis(Redis.request(b"SCAN", b"0", b"COUNT", b"10"))
    assert cursor != b"0" and not found
    page = native.response(Native.request("SCAN", limit=10))
    assert page.cursor != 0 and not page.keys
