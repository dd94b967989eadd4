"""What a benchmark finds, and how that is kept between runs."""

import json
import statistics
from dataclasses import asdict, dataclass, field
from pathlib import Path


@dataclass
class Row:
    """One measure, with a sample from each run on each side."""

    title: str
    unit: str
    ours: list[float]
    peer: str = ""
    theirs: list[float] = field(default_factory=list)
    lower_is_better: bool = False
    min_ratio: float | None = None
    at_most: float | None = None
    note: str = ""
    store_keys: int | None = None  # For a measure that is repeated at several sizes.

    @property
    def ratio(self) -> float | None:
        """How many times better our median is than the peer's."""
        if not self.theirs:
            return None
        ours, theirs = statistics.median(self.ours), statistics.median(self.theirs)
        better, worse = (theirs, ours) if self.lower_is_better else (ours, theirs)
        return better / worse if worse else None

    @property
    def met(self) -> bool | None:
        """None if the row has no target. A limit must hold in every run."""
        verdicts = []
        if self.min_ratio is not None:
            verdicts.append((self.ratio or 0) >= self.min_ratio)
        if self.at_most is not None:
            verdicts.append(max(self.ours) <= self.at_most)
        return all(verdicts) if verdicts else None


def beside_the_best(row: Row, peers: dict[str, list[float]]) -> Row:
    """Gives a row the peer whose median is the best."""
    choose = min if row.lower_is_better else max
    row.peer, row.theirs = choose(peers.items(), key=lambda peer: statistics.median(peer[1]))
    return row


@dataclass
class Outcome:
    """The rows of one benchmark, with the conditions under which they were measured."""

    name: str
    title: str
    keys: int
    runs: int
    machine: str
    rows: list[Row]

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}.json").write_text(json.dumps(asdict(self), indent=1) + "\n")

    @staticmethod
    def load(path: Path) -> "Outcome":
        fields = json.loads(path.read_text())
        return Outcome(**fields | {"rows": [Row(**row) for row in fields["rows"]]})
