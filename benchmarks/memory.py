"""A worker's memory under a long load that overflows its cache."""

from dataclasses import dataclass
from statistics import median

from benchmarks.contenders import Server
from benchmarks.load import Figures, Load
from benchmarks.processes import resident_megabytes
from benchmarks.workloads import churn


@dataclass(frozen=True)
class Memory:
    seconds: int
    samples: list[float]  # the largest worker's megabytes, about once a second
    figures: Figures

    def fifths(self) -> list[float]:
        """The median of each fifth of the run."""
        count = len(self.samples)
        starts = [count * fifth // 5 for fifth in range(5)]
        return [median(self.samples[start : start + max(count // 5, 1)]) for start in starts]


def measure_memory(server: Server, seconds: int) -> Memory:
    samples: list[float] = []
    load = Load(server, churn(server))
    figures = load.run(seconds, lambda: samples.append(max(resident_megabytes(server.process))))
    return Memory(seconds, samples, figures)
