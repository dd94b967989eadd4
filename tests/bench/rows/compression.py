"""Real rows, with compression and without."""

import json
from collections.abc import Iterator
from itertools import cycle

import measures
from loads import Traffic, measure_in_turn, own_protocol
from results import Row
from rig import Rig
from rows.cold import STORED_KEYS_PER_READ, start_cold
from rows.throughput import rate_row
from servers import Oneseek

IEEE_ROWS = "/usr/share/ieee-data/oui.csv"
MANY_KEYS = 1_000_000


def _fill(server: Oneseek, values: list[str], keys: int) -> None:
    """The rows under the load generator's keys, as often as it takes."""
    server.client.flushall()
    path = server.home / "rows.jsonl"
    with path.open("w") as file:
        for number, value in zip(range(keys), cycle(values)):
            print(json.dumps({"key": f"key:{number:012}", "value": value}), file=file)
    server.cli("import", path)
    server.cli("compact")


def compression(rig: Rig) -> Iterator[Row]:
    """The rows of the IEEE's oui.csv as JSON"""
    with Oneseek(rig) as packed, Oneseek(rig, flags=["--compression", "off"]) as plain:
        packed.cli("import", IEEE_ROWS, "--key", "Assignment")
        packed.cli("compact")
        yield Row("On disk after `compact`", "times the keys and values",
                  [measures.disk_bytes(packed.folder) / packed.stats()["raw_bytes"]], at_most=0.5)

        values = [json.loads(line)["value"] for line in packed.cli("export").split("\n") if line]
        for keys in (len(values), MANY_KEYS):
            for server in (packed, plain):
                _fill(server, values, keys)
            ours, off = measure_in_turn([own_protocol(packed), own_protocol(plain)], Traffic(keys))
            yield rate_row(f"GET, pipelined, {keys:,} rows", ours, {"no compression": off}, 0.7)

        requests, reads = MANY_KEYS // STORED_KEYS_PER_READ, []
        for _ in range(rig.runs):
            start_cold(packed)
            before, _ = measures.device_reads(packed.folder)
            own_protocol(packed).send(Traffic(MANY_KEYS, pipeline=1), requests)
            reads.append((measures.device_reads(packed.folder)[0] - before) / requests)
        yield Row("Disk reads with a cold page cache", "for each hit", reads, at_most=1.05)
