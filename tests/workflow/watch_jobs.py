"""Run a command that submits SLURM jobs here, and hold each job to its request: watch_jobs.py CMD.

A job's memory is the sum of its processes' resident sets, which is what SLURM's accounting uses.
"""

import re
import subprocess
import sys
import time
from collections import Counter, defaultdict
from contextlib import suppress

import psutil


def watch(process):
    peaks, asked, methods, with_r = Counter(), {}, defaultdict(str), set()
    while process.poll() is None:
        now = Counter()
        for each in psutil.process_iter():
            with suppress(psutil.Error, KeyError):
                environment, command = each.environ(), " ".join(each.cmdline())
                job = environment["SLURM_JOB_ID"]
                if "SLURM_MEM_PER_NODE" in environment:  # the job's step does not have it
                    asked[job] = int(environment["SLURM_MEM_PER_NODE"])
                now[job] += each.memory_info().rss / 2**20
                if target := re.search(r"--target-jobs (\w+):(?:batch=(\w+))?", command):
                    methods[job] = target[2] or target[1]
                if "r_worker" in command:
                    with_r.add(job)
        peaks |= now
        time.sleep(0.2)
    return [(methods[job], round(peaks[job]), asked[job], job in with_r) for job in peaks]


if __name__ == "__main__":
    process = subprocess.Popen(sys.argv[1:])
    jobs = watch(process)
    for name, peak, asked, with_r in sorted(jobs):
        print(f"{name:14} peaked at {peak:5} of {asked:5} MB{', with R' * with_r}")
    assert process.returncode == 0
    assert jobs, "no job was seen"
    for name, peak, asked, with_r in jobs:
        assert peak <= asked, f"{name} outgrew its request"
        assert with_r == name.startswith("r_"), f"{name}: R should run for R's methods alone"
