"""Time catchindex beside a plain R script of the same method, on the same files, and check that they agree."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from workloads import Workload, creel, everglades, gillnet, random_areas, random_vessels, red_drum

REPEATS = {"catchindex": 5, "R": 3}
AGREEMENT = 1e-4
# As in R, the clock starts once the packages are loaded. Each repeat is a new process, so nothing is cached.
IN_PROCESS = """
import sys, time
from catchindex import load_study
start = time.perf_counter()
[result.index for result in load_study(sys.argv[1]).run().values()]
print(time.perf_counter() - start)
"""
# A child's peak memory counts that of the process that started it, so a small one stands between.
METER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


@dataclass
class Timing:
    in_process: float
    whole: float
    megabytes: float


def measure(command: list) -> tuple[list[str], float, float]:
    """What the command printed, its seconds and its peak memory in MB."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-S", "-c", METER, *command], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    *printed, peak = done.stdout.split()
    return printed, seconds, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def median(timings: list[tuple[float, float, float]]) -> Timing:
    return Timing(*map(statistics.median, zip(*timings, strict=True)))


def time_catchindex(work: Workload) -> Timing:
    whole = [sys.executable, "-m", "catchindex", "run", work.study, "--out", work.study.parent / "out", "--no-report"]
    measure(whole)
    if "not estimable" in (work.study.parent / "out/summary.csv").read_text():
        sys.exit(f"{work.name}: there is no index to time.")
    inner = [sys.executable, "-c", IN_PROCESS, work.study]
    return median([(float(measure(inner)[0][-1]), *measure(whole)[1:]) for _ in range(REPEATS["catchindex"])])


def time_r(work: Workload) -> tuple[Timing, float]:
    """Also gives the largest relative difference from catchindex in any index or CV."""
    folder = work.study.parent
    command = [
        "Rscript",
        Path(__file__).with_name("same_method.R"),
        folder / "sets.csv",
        folder / "r.csv",
        *work.r_arguments,
    ]
    runs = [measure(command) for _ in range(REPEATS["R"])]
    theirs = pd.read_csv(folder / "r.csv", index_col="year")
    ours = pd.read_csv(folder / "out/main/index.csv", index_col="year")[theirs.columns].dropna()
    difference = (ours / theirs - 1).abs().to_numpy().max()
    if not difference < AGREEMENT:
        sys.exit(f"{work.name}: catchindex and R differ by {difference:.1e}.")
    return median([(float(printed[-1]), *rest) for printed, *rest in runs]), difference


def judged(value: float, unit: str, least: float | None = None, most: float | None = None) -> str:
    if least is None and most is None:
        return f"{value:.1f}{unit}"
    met = value >= least if least else value <= most
    return f"{value:.{int(value < 100)}f}{unit} (target {least or most}: {'met' if met else 'MISSED'})"


def line(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def timing_line(name: str, tool: str, timing: Timing, most_memory: int | None = None) -> None:
    memory = judged(timing.megabytes, " MB", most=most_memory) if most_memory else f"{timing.megabytes:.0f} MB"
    line(name, tool, f"{timing.in_process:.2f} s", f"{timing.whole:.2f} s", memory)


def main() -> None:
    if not shutil.which("Rscript"):
        sys.exit("This needs R. On Debian: apt-get install r-base-core r-cran-emmeans r-cran-lme4")
    print("Medians of {catchindex} runs (R: {R}). All data but red drum are simulated.\n".format(**REPEATS))
    line("Work", "Tool", "In process", "Whole command", "Peak memory")
    line(*["---"] * 5)
    with tempfile.TemporaryDirectory() as scratch:
        for make, in_process, whole, memory in [(creel, 60, 12, 350), (gillnet, 15, 4, 300), (red_drum, 5, None, None)]:
            work = make(Path(scratch, make.__name__))
            if work is None:
                line("Red drum", "skipped: set CATCHINDEX_REFERENCE", "", "", "")
                continue
            ours = time_catchindex(work)
            timing_line(work.name, "catchindex", ours, memory)
            theirs, difference = time_r(work)
            timing_line("", f"R (differs by {difference:.0e})", theirs)
            ratios = (
                judged(theirs.in_process / ours.in_process, "x", in_process),
                judged(theirs.whole / ours.whole, "x", whole),
            )
            line("", "R / catchindex", *ratios, judged(theirs.megabytes / ours.megabytes, "x"))
            if make is not red_drum:
                larger = time_catchindex(make(Path(scratch, f"{make.__name__}_larger"), times=10))
                growth = [
                    judged(big / small, "x", most=12)
                    for big, small in zip(vars(larger).values(), vars(ours).values(), strict=True)
                ]
                line("", "catchindex, cost of 10x the rows", *growth)
        for make, memory in [(everglades, None), (random_areas, None), (random_vessels, 1000)]:
            work = make(Path(scratch, make.__name__))
            timing_line(work.name, "catchindex", time_catchindex(work), memory)


if __name__ == "__main__":
    main()
