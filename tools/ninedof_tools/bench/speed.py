"""`ninedof bench speed`: time a cycle and weigh the heap on the emulated RP2040."""

import argparse
from collections.abc import Callable
from statistics import fmean
from typing import TYPE_CHECKING, TypeVar

from ninedof_tools.bench.tables import print_table
from ninedof_tools.errors import NinedofError
from ninedof_tools.terminal.arguments import positive_number
from ninedof_tools.terminal.progress import progress_bar

if TYPE_CHECKING:
    from ninedof_tools.bench.speed_runs import Heap, Load

_Result = TypeVar("_Result")
_Cycles = list[dict[str, float]]

_SHORTEST_S = 2
_HEAP_WINDOWS = 6
_CYCLE_S = 0.04


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=positive_number, default=60, help="board time for each run (60)"
    )
    parser.add_argument("--filter", choices=("default", "an5023"), default="default")
    parser.add_argument(
        "--modules", action="store_true", help="also weigh each of the firmware's modules"
    )


def run(arguments: argparse.Namespace) -> None:
    from ninedof_tools.bench import speed_runs  # the emulator is an extra

    if arguments.seconds < _SHORTEST_S:
        raise NinedofError(f"--seconds must be at least {_SHORTEST_S}")
    seconds, name = arguments.seconds, arguments.filter
    usual = speed_runs.Scenario(seconds, filter=name)
    fast = speed_runs.Scenario(seconds, filter=name, output_hz=100)
    blank = speed_runs.Scenario(seconds, blank=True, filter=name)
    scenarios = {"Calibrated": usual, "At 100 Hz": fast, "From blank": blank}
    loads = {
        title: _with_progress(f"Timing: {title}", scenario.measure_load)
        for title, scenario in scenarios.items()
    }
    delays_s = [_with_progress("Timing the lines", each.measure_delays) for each in (usual, fast)]
    cycles = _with_progress("Timing the stages", usual.measure_stages)
    heap = _with_progress("Weighing the heap", blank.measure_heap)
    print(f"Emulated RP2040 at 125 MHz, tumbled beside iron for {seconds:g} s.")
    calibrated_s = loads["From blank"].calibrated_after_s
    print("From blank, the heading was", end=" ")
    print(f"valid after {calibrated_s:.1f} s." if calibrated_s else "never valid.")
    _print_loads(loads, delays_s)
    _print_fusing(cycles, speed_runs.measure_baseline())
    _print_stages(loads["Calibrated"], cycles, list(speed_runs.STAGES))
    _print_heap(heap)
    if arguments.modules:
        _print_modules(usual.measure_imports())


def _with_progress(label: str, measure: Callable[[Callable[[float], None]], _Result]) -> _Result:
    with progress_bar(label) as show:
        return measure(show or (lambda _: None))


def _print_loads(loads: dict[str, "Load"], delays_s: list[list[float]]) -> None:
    measures: dict[str, Callable[[Load], str]] = {
        "Estimates a second": lambda load: f"{load.estimates_per_s:.1f}",
        "Samples or lines lost": lambda load: str(load.losses),
        "Processor in use, %": lambda load: f"{100 * load.busy_share:.1f}",
        "The same in the busiest second": lambda load: f"{100 * load.busiest_second_share:.1f}",
        "Longest without sleep, ms": lambda load: f"{1e3 * load.longest_cycle_s:.1f}",
        "Power-on to the first estimate, s": lambda load: f"{load.start_s:.2f}",
    }
    rows = [(name, *map(measure, loads.values())) for name, measure in measures.items()]
    delays = (f"{1e3 * fmean(each):.1f} / {1e3 * max(each):.1f}" for each in delays_s)
    rows.append(("Newest gyro sample to line, mean / most, ms", *delays, ""))
    print_table(("Measure", *loads), rows)


def _print_fusing(cycles: _Cycles, baseline_s: float) -> None:
    fusing_s = fmean(cycle.get("block summary", 0) + cycle.get("filter", 0) for cycle in cycles)
    rows = [
        ("ninedof: summary, corrections and filter", f"{1e3 * fusing_s:.2f}"),
        ("Madgwick's filter on each sample", f"{1e3 * baseline_s:.2f}"),
    ]
    print_table(("Fusing 8 samples", "Time, ms"), rows)


def _print_stages(load: "Load", cycles: _Cycles, stages: list[str]) -> None:
    times_s = {stage: [cycle.get(stage, 0.0) for cycle in cycles] for stage in stages}
    parts = [(stage, fmean(values), max(values)) for stage, values in times_s.items()]
    parts.append(
        ("garbage collection", load.collection_share * _CYCLE_S, load.longest_collection_s)
    )
    cycle_s = load.busy_share * _CYCLE_S
    rest_s = cycle_s - sum(mean_s for _, mean_s, _ in parts)
    rows: list[tuple[str, ...]] = [
        (name, f"{1e3 * mean_s:.2f}", f"{1e3 * longest_s:.2f}")
        for name, mean_s, longest_s in parts
    ]
    rows.append(("loop and input", f"{1e3 * rest_s:.2f}", ""))
    rows.append(("whole cycle", f"{1e3 * cycle_s:.2f}", ""))
    print_table(("Part of a 40 ms cycle", "Mean, ms", "Longest, ms"), rows)


def _print_heap(heap: "Heap") -> None:
    rows: list[tuple[str, ...]] = []
    count = len(heap.samples)
    for window in range(_HEAP_WINDOWS):
        samples = heap.samples[
            window * count // _HEAP_WINDOWS : (window + 1) * count // _HEAP_WINDOWS
        ]
        times_s, sizes = zip(*samples, strict=True)
        rows.append((f"{times_s[0]:.0f} to {times_s[-1]:.0f}", str(min(sizes)), str(max(sizes))))
    print_table(("Time, s", "Lowest heap, bytes", "Highest"), rows)
    print(f"\nMicroPython holds {heap.bare} bytes more before main.py starts.")


def _print_modules(costs: dict[str, tuple[int, float]]) -> None:
    rows: list[tuple[str, ...]] = [
        (name, str(size), f"{1e3 * time_s:.0f}")
        for name, (size, time_s) in sorted(costs.items(), key=lambda item: -item[1][0])
    ]
    print_table(("Module", "Heap, bytes", "Loading, ms"), rows)
    print("\nMicroPython's table of names grows in steps, which count for the module at hand.")
