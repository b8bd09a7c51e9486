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
    scenario = speed_runs.Scenario(arguments.seconds, arguments.filter)
    load = _with_progress("Timing the firmware", scenario.measure_load)
    cycles = _with_progress("Timing its stages", scenario.measure_stages)
    heap = _with_progress("Weighing the heap", scenario.measure_heap)
    calibrated_s = load.calibrated_after_s
    print(f"Emulated RP2040 at 125 MHz, tumbled for {arguments.seconds:g} s from a blank start.")
    print(f"Calibrated after {calibrated_s:.1f} s" if calibrated_s else "Never calibrated", end="")
    print(f"; {load.losses} losses of samples or lines.")
    _print_targets(load, cycles, heap, speed_runs.measure_baseline())
    _print_stages(load, cycles, list(speed_runs.STAGES))
    _print_heap(heap)
    if arguments.modules:
        _print_modules(scenario.measure_imports(heap.modules), heap)


def _with_progress(label: str, measure: Callable[[Callable[[float], None]], _Result]) -> _Result:
    with progress_bar(label) as show:
        return measure(show or (lambda _: None))


def _print_targets(load: "Load", cycles: _Cycles, heap: "Heap", baseline_s: float) -> None:
    # The filter does less until the magnetometer is calibrated, so those cycles are left out.
    calibrated = cycles[round(25 * (load.calibrated_after_s or 0)) :] or cycles
    fusing_s = fmean(
        cycle.get("block summary", 0) + cycle.get("filter", 0) for cycle in calibrated
    )
    measures = [
        ("Fusing one 8-sample block", 1e3 * fusing_s, "ms", 5),
        ("The same by per-sample Madgwick", 1e3 * baseline_s, "ms", None),
        ("Processor in use", 100 * load.busy_share, "%", 30),
        ("The same in the busiest second", 100 * load.busiest_second_share, "%", None),
        ("Longest cycle", 1e3 * load.longest_cycle_s, "ms", 25),
        ("The same while saving to flash", 1e3 * load.longest_saving_s, "ms", 25),
        ("Live heap at its highest", max(size for _, size in heap.samples) / 1024, "KB", 40),
        ("Power-on to the first estimate", load.start_s, "s", 1),
    ]
    rows: list[tuple[str, ...]] = []
    for name, value, unit, limit in measures:
        if not value:  # nothing was saved
            continue
        verdict = f"{limit} {unit}, {'met' if value <= limit else 'MISSED'}" if limit else ""
        rows.append((name, f"{value:#.3g} {unit}", verdict))
    print_table(("Measure", "Result", "Target"), rows)


def _print_stages(load: "Load", cycles: _Cycles, stages: list[str]) -> None:
    times_s = {stage: [cycle.get(stage, 0.0) for cycle in cycles] for stage in stages}
    parts = [(stage, fmean(values), max(values)) for stage, values in times_s.items()]
    parts.append(("garbage collection", load.collection_s, load.longest_collection_s))
    rest_s = load.cycle_s - sum(mean_s for _, mean_s, _ in parts)
    rows: list[tuple[str, ...]] = [
        (name, f"{1e3 * mean_s:.2f}", f"{1e3 * longest_s:.2f}")
        for name, mean_s, longest_s in parts
    ]
    rows.append(("loop, input and USB", f"{1e3 * rest_s:.2f}", ""))
    rows.append(("whole cycle", f"{1e3 * load.cycle_s:.2f}", ""))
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


def _print_modules(costs: dict[str, tuple[int, float]], heap: "Heap") -> None:
    rows: list[tuple[str, ...]] = [
        (name, str(size), f"{1e3 * time_s:.0f}")
        for name, (size, time_s) in sorted(costs.items(), key=lambda item: -item[1][0])
    ]
    data = heap.samples[-1][1] - sum(size for size, _ in costs.values())
    rows.append(("buffers and state", str(data), ""))
    print_table(("Module", "Heap, bytes", "Loading, ms"), rows)
    print("\nMicroPython's table of names grows in steps, which count for the module at hand.")
