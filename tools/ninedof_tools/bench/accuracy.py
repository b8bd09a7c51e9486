"""`ninedof bench accuracy`: score the filters and their peers on trials with a known truth."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, geometric_mean, median

from ninedof_tools.bench import cases
from ninedof_tools.bench.scores import FILTERS, Result, score
from ninedof_tools.bench.tables import print_table
from ninedof_tools.logs.output import whole_file
from ninedof_tools.terminal.progress import progress_bar

_Trials = dict[str, dict[str, Result]]  # by trial and filter
_Results = dict[str, _Trials]  # by case


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, help="holds broad/ and motion/SET/, or BROAD's .mat files alone"
    )
    parser.add_argument("--plot", metavar="FILE", help="also draw the result, as a PNG")
    parser.add_argument("--trials", action="store_true", help="also list every trial")
    parser.add_argument(
        "--scenes", type=int, default=8, metavar="N", help="how many of each made-up scene"
    )


def run(arguments: argparse.Namespace) -> None:
    paths = cases.find_files(arguments.folder)
    results: _Results = defaultdict(dict)
    with progress_bar("Scoring") as show:
        for done, path in enumerate(paths, 1):
            for each in cases.recorded_runs(path):
                results[each.case][each.trial.name] = score(each)
            if show:
                show(done / (len(paths) + 1))
        for each in cases.made_up_runs(arguments.scenes):
            results[each.case][each.trial.name] = score(each)
    sets = list(dict.fromkeys(path.parent.name for path in paths if path.suffix == ".npz"))
    results = {case: results[case] for case in sets} | results

    print("RMS error in degrees, total / inclination. Without a magnetometer, inclination alone.")
    if arguments.trials:
        for case, trials in results.items():
            rows = [[name, *_cells([scores])] for name, scores in trials.items()]
            print_table([case, *FILTERS], rows)
    rows = [[case, str(len(each)), *_cells(list(each.values()))] for case, each in results.items()]
    print_table(["mean", "Trials", *FILTERS], rows)
    _print_shares(results, sets)
    _print_drift({case: results[case] for case in sets})
    _print_stated_accuracy(results)
    if arguments.plot:
        shown = [*sets, cases.BROAD, *cases.SCENES]
        _draw({case: results[case] for case in shown if case in results}, arguments.plot)


def _mean(trials: _Trials, name: str, figure: str = "error_deg") -> float:
    return fmean(getattr(scores[name], figure) for scores in trials.values())


def _share(trials: _Trials, figure: str = "error_deg") -> float:
    # Made-up readings without noise can leave a filter no error at all.
    ours, theirs = (max(_mean(trials, name, figure), 1e-9) for name in FILTERS[:2])
    return ours / theirs


def _cells(trials: Sequence[dict[str, Result]]) -> list[str]:
    cells = []
    for name in FILTERS:
        found = [scores[name] for scores in trials if name in scores]
        figures = [fmean(each.inclination_deg for each in found)] if found else []
        if found and found[0].drift_deg is None:
            figures.insert(0, fmean(each.error_deg for each in found))
        cells.append(" / ".join(f"{figure:.2f}" for figure in figures) or "-")
    return cells


def _verdict(value: float, limit: float) -> str:
    return f"{value:.2f} (at most {limit:.2f}, {'met' if value <= limit else 'MISSED'})"


def _print_shares(results: _Results, sets: Sequence[str]) -> None:
    rows = []
    for case, trials in results.items():
        total, inclination = _share(trials), _share(trials, "inclination_deg")
        over = [
            name
            for name, scores in trials.items()
            if scores["ninedof"].error_deg > cases.trial_limit_deg(case, scores["VQF"].error_deg)
        ]
        is_held = case in (cases.BROAD, cases.SHORT_START)
        rows.append(
            [
                case,
                _verdict(total, cases.MEAN_LIMITS.get(case, 1.0)),
                _verdict(inclination, 1.0) if is_held else f"{inclination:.2f}",
                ", ".join(over) or "none",
            ]
        )
    if sets:
        overall = geometric_mean(_share(results[case]) for case in sets)
        rows.append([f"Geometric mean of the first {len(sets)}", _verdict(overall, 0.9), "", ""])
    over_title = "Trials over 1.5 x VQF + 1 (made up: 1.2 x VQF + 1)"
    print_table(["ninedof / VQF", "Error", "Inclination", over_title], rows)


def _print_drift(results: _Results) -> None:
    others = [name for name in FILTERS[1:] if name != "Madgwick"]
    rows = []
    for case, trials in results.items():
        if all(scores["VQF"].drift_deg is not None for scores in trials.values()):
            theirs = [_mean(trials, name, "drift_deg") for name in others]
            ours = _verdict(_mean(trials, "ninedof", "drift_deg"), 1.5 * theirs[0] + 1)
            rows.append([case, ours, *(f"{each:.2f}" for each in theirs)])
    if rows:
        print_table(["Heading drift without a magnetometer", "ninedof", *others], rows)


def _print_stated_accuracy(results: _Results) -> None:
    rows = []
    for case, trials in results.items():
        cells = []
        for name in ("ninedof", "an5023"):
            found = [scores[name] for scores in trials.values()]
            within = [each.within for each in found if each.within is not None]
            widths = [each.width for each in found if each.width is not None]
            if within:
                cells += [f"{100 * fmean(within):.1f} %", f"{median(widths):.2f}"]
        if cells:
            rows.append([case, *cells])
    titles = ["Headings within (90 % or more)", "Bound / RMS error (3 or less)"]
    print_table(["heading_accuracy_deg", *titles, "an5023: within", "an5023: bound / RMS"], rows)


def _draw(results: _Results, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5.5), layout="constrained")
    axes = figure.subplots()
    for case, trials in results.items():
        errors = ([each[name].error_deg for each in trials.values()] for name in FILTERS[1::-1])
        axes.plot(*errors, "x" if case in cases.SCENES else "o", markersize=5, label=case)
    axes.axline((1, 1), (10, 10), color="black", linewidth=1, label="equal")
    axes.set(xscale="log", yscale="log", aspect="equal", title="Each trial's RMS error, degrees")
    axes.set(xlabel="VQF", ylabel="ninedof")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3, which="both")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    with whole_file(path) as file:
        figure.savefig(file, format="png", dpi=100)
