"""Runs the cases, and rewrites what stands between the two marks of docs/validation.md.

It fails if a run does, or if an error passes its limit."""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.dont_write_bytecode = True

import matplotlib
import numpy as np
from cases import CASES

matplotlib.use("Agg")
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/validation.md"
BEGIN, END = "<!-- examples/validate writes from here -->\n", "<!-- to here -->\n"


class Run:
    """A driver's history by column, and the axes on which a case shows it."""

    def __init__(self, command, folder, axes):
        self.command, self.folder, self.axes = command, folder, axes
        self.history = self.table("history.csv")

    def table(self, name):
        return np.genfromtxt(self.folder / name, delimiter=",", names=True)

    def __getitem__(self, column):
        return self.history[column]

    def flag(self, name, default):
        return float(self.command[self.command.index(name) + 1]) if name in self.command else default

    def show(self, column, level=None, curve=None, points=None, log=False, log_time=False):
        self.axes.plot(self["t"], self[column], linewidth=1)
        if level is not None or curve is not None:
            exact = curve if level is None else np.full_like(self["t"], level)
            self.axes.plot(self["t"], exact, "k--", linewidth=0.6)
        if points is not None:
            self.axes.plot(*points, "ko", markersize=3)
        self.axes.set(xlabel="t", ylabel=column, yscale="log" if log else "linear",
                      xscale="log" if log_time else "linear")


def launch(build, command, may_fail):
    folder = build / "validation" / "_".join(command)
    result = subprocess.run([build / "examples" / command[0], *command[1:], "--no-fields", "--out", folder],
                            env={**os.environ, "OMP_NUM_THREADS": "1"}, capture_output=True, text=True,
                            check=False)
    print("ran" if result.returncode == 0 else "stopped", *command, flush=True)
    return folder if result.returncode == 0 or (may_fail and result.returncode == 1) else result.stderr.strip()


def row(case, folders):
    figure, axes = pyplot.subplots(figsize=(3.6, 2.3), layout="constrained")
    results = []
    for command, folder in zip(case.commands, folders):
        failed = isinstance(folder, str)
        words = f"**fails:** {folder}" if failed else case.judge(Run(command, folder, axes))
        results.append(f"`{' '.join(command)}`: {words}")
    name = f"validation/{case.judge.__name__}.png"
    figure.savefig(ROOT / "docs" / name, dpi=90, metadata={"Software": None})
    pyplot.close(figure)
    return f"| {case.reference} | {'<br>'.join(results)} | ![{case.judge.__name__}]({name}) |\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="the drivers whose cases are run; by default all")
    parser.add_argument("--drivers", action="store_true", help="only name the drivers that are needed")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    arguments = parser.parse_args()
    drivers = sorted({case.commands[0][0] for case in CASES})
    for name in set(arguments.only) - set(drivers):
        parser.error(f"{name} has no case; these have: {', '.join(drivers)}")
    if arguments.drivers:
        print(*(arguments.only or drivers))
        return 0

    page = PAGE.read_text()
    rows = {match[1]: match[0] for match in re.finditer(r"^\|.*!\[(\w+)\].*\n", page, re.MULTILINE)}
    chosen = [case for case in CASES if case.commands[0][0] in (arguments.only or drivers)]
    (ROOT / "docs/validation").mkdir(exist_ok=True)
    pyplot.rcParams.update({"font.size": 8, "axes.formatter.limits": (-3, 6)})
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = [[pool.submit(launch, arguments.build, command, case.may_fail) for command in case.commands]
                for case in chosen]
        for case, runs in zip(chosen, jobs):
            rows[case.judge.__name__] = row(case, [run.result() for run in runs])
    text = ""
    for section in dict.fromkeys(case.section for case in CASES):
        text += f"\n## {section}\n\n| reference | driver and error | figure |\n|---|---|---|\n"
        text += "".join(rows.get(case.judge.__name__, "") for case in CASES if case.section == section)
    PAGE.write_text(page[:page.index(BEGIN)] + BEGIN + text + "\n" + page[page.index(END):])
    return 1 if "**fails:**" in text else 0


if __name__ == "__main__":
    sys.exit(main())
