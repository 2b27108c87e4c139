"""The command. Results go to stdout, as Markdown."""

import asyncio
import signal
import sys
from contextlib import ExitStack
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.chart import as_svg
from benchmarks.comparing import Comparison
from benchmarks.contenders import Contender, Server, serving
from benchmarks.importing import measure_import
from benchmarks.library.keeping import seeded
from benchmarks.library.rows import Size
from benchmarks.library.visiting import Visit, sign_in
from benchmarks.memory import measure_memory
from benchmarks.progress import say
from benchmarks.requests import Failed
from benchmarks.results import Results
from benchmarks.tables import as_markdown
from benchmarks.workloads import WORKLOADS, Workload

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


class Part(StrEnum):
    SPEED = "speed"
    MEMORY = "memory"
    IMPORT = "import"


class Stage(ExitStack):
    """Starts each library and server when it is first needed, and stops them all at the end."""

    def __init__(self, folder: Path, workers: int, *, keep: bool, is_patient: bool) -> None:
        super().__init__()
        self._seeded = partial(seeded, folder, keep=keep)
        self._serving = partial(
            serving, workers=workers, folder=folder / "logs", is_patient=is_patient
        )
        self._visits: dict[int, Visit] = {}
        self._servers: dict[tuple[Contender, int], Server] = {}

    def server(self, contender: Contender, books: int) -> Server:
        if (contender, books) not in self._servers:
            started = self._serving(contender, self._visit(books))
            self._servers[contender, books] = self.enter_context(started)
        return self._servers[contender, books]

    def _visit(self, books: int) -> Visit:
        if books not in self._visits:
            url = self.enter_context(self._seeded(Size(books)))
            self._visits[books] = asyncio.run(sign_in(url, Size(books)))
            self._visits[books].forget_earlier_loans()
        return self._visits[books]


@app.command()
def main(
    parts: Annotated[list[Part] | None, typer.Argument(help="By default, speed.")] = None,
    workloads: Annotated[
        list[str] | None, typer.Option("--workload", "-w", help=f"Of {', '.join(WORKLOADS)}.")
    ] = None,
    contenders: Annotated[list[Contender] | None, typer.Option("--contender", "-c")] = None,
    books: Annotated[
        list[int] | None, typer.Option(min=1_000, help="One size, or twice for two.")
    ] = None,
    seconds: Annotated[int, typer.Option(min=1, help="Of each round, and of the warm-up.")] = 2,
    rounds: Annotated[int, typer.Option(min=1)] = 9,
    memory_seconds: Annotated[int, typer.Option(min=1)] = 600,
    workers: Annotated[int, typer.Option(min=1, help="Processes of each server.")] = 1,
    folder: Annotated[Path, typer.Option(help="For libraries and logs.")] = Path(".benchmarks"),
    keep: Annotated[
        bool, typer.Option("--keep", help="Don't seed again after a change of the migrations.")
    ] = False,
    chart: Annotated[Path | None, typer.Option(help="Where to write an SVG chart.")] = None,
    toy: Annotated[
        bool, typer.Option("--toy", help="All parts, tiny and short: a check that they work.")
    ] = False,
) -> None:
    """Measure library-gql. Wrong or failed replies end in an error; a missed target doesn't."""
    if unknown := set(workloads or ()) - set(WORKLOADS):
        raise typer.BadParameter(f"There is no {', '.join(unknown)}.", param_hint="--workload")
    if toy:
        seconds, rounds, memory_seconds = 1, 1, 5
    parts = parts or (list(Part) if toy else [Part.SPEED])
    books = books or ([1_000, 3_000] if toy else [10_000, 1_000_000])
    folder = folder.resolve()
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    results = Results(min(books), max(books), workers, Comparison(seconds, rounds, warm_up=not toy))

    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with Stage(folder, workers, keep=keep, is_patient=toy) as stage:
            for name in (workloads or WORKLOADS) if Part.SPEED in parts else ():
                _compare(stage, results, WORKLOADS[name], contenders or list(Contender))
            if Part.MEMORY in parts:
                say(f"Watching a worker's memory for {memory_seconds} s")
                server = stage.server(Contender.CACHED, results.large)
                results.memory = measure_memory(server, memory_seconds)
        if Part.IMPORT in parts:
            sizes = Size(results.large // 10), Size(results.large)
            results.imports = [measure_import(size, folder) for size in sizes]
    except Failed as failure:
        sys.exit(str(failure))
    finally:
        print(as_markdown(results))
    if chart:
        chart.write_text(as_svg(results))
    if results.errors():
        sys.exit(f"Requests failed. The servers' logs are in {folder / 'logs'}.")


def _compare(stage: Stage, results: Results, workload: Workload, wanted: list[Contender]) -> None:
    entries = [(each, results.large) for each in workload.contenders if each in wanted]
    if workload.growth and Contender.UNCACHED in wanted and results.small < results.large:
        entries.insert(0, (Contender.UNCACHED, results.small))
    results.comparison.run(workload, [stage.server(*entry) for entry in entries])


if __name__ == "__main__":
    app(prog_name="scripts/benchmark")
