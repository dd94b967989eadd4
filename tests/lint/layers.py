"""Checks that the includes inside storage/ run down only. Usage: layers.py FOLDER"""
import pathlib
import re
import sys

# From the top down. A name is a folder of storage/, or a file in it without its extension.
LAYERS = [
    ["check"],
    ["dump"],
    ["snapshot", "collections", "replication"],
    ["engine", "engine_state", "snapshot_writer", "theory"],
    ["transaction", "transaction_roles", "reader", "reader_pages", "reader_probes",
     "reader_ranges"],
    ["maintenance"],
    ["store"],
    ["table", "log", "memory"],
    ["record", "page"],
    ["hash", "format", "base"],
    ["system"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
INCLUDE = re.compile(r'\s*#\s*include\s*(?:"([^"]+)"|<((?:storage|server|client|proto)/[^>]+)>)')


def depth_of(path):
    """None for a path that is in no layer."""
    parts = pathlib.PurePosixPath(path).parts
    return None if ".." in parts else DEPTH.get(parts[0].split(".")[0])


def problems(folder):
    for file in sorted(folder.rglob("*")):
        if file.suffix not in (".h", ".cpp"):
            continue
        own = depth_of(file.relative_to(folder))
        if own is None:
            yield f"{file} is in no layer; add it to LAYERS and to docs/architecture.md"
            continue
        for number, line in enumerate(file.read_text().splitlines(), 1):
            match = INCLUDE.match(line)
            if not match:
                continue
            included = match[1] or match[2]
            top, _, rest = included.partition("/")
            if top == "oneseek":
                continue
            depth = depth_of(rest) if top == "storage" else None
            if depth is None or depth < own:
                yield f"{file}:{number}: {included} is not in this file's layer or below it"


if __name__ == "__main__":
    sys.exit("\n".join(problems(pathlib.Path(sys.argv[1]))) or None)
