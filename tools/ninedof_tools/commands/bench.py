"""`ninedof bench`: runs one of the benchmarks."""

import argparse
import importlib

_BENCHMARKS = {
    "accuracy": "score the filters and their peers on trials with a known truth",
    "calibration": "score a tumble's calibration of made-up chip errors on BROAD trials",
    "speed": "time a cycle and weigh the heap on the emulated RP2040",
    "ahrs": "time Ahrs for each sample, and score it at every sample",
    "soak": "run the virtual board for a day of its time, with faults",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summaries = "; ".join(f"{name}: {summary}" for name, summary in _BENCHMARKS.items())
    parser.add_argument("benchmark", choices=_BENCHMARKS, help=summaries)
    parser.add_argument("options", nargs=argparse.REMAINDER, help="see BENCHMARK --help")


def run(arguments: argparse.Namespace) -> int:
    # Imported late, so that one benchmark does not need another's extras.
    name = arguments.benchmark
    module = importlib.import_module(f"ninedof_tools.bench.{name}")
    parser = argparse.ArgumentParser(prog=f"ninedof bench {name}", description=_BENCHMARKS[name])
    module.add_arguments(parser)
    return int(module.run(parser.parse_args(arguments.options)) or 0)
