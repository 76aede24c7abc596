"""Snakemake's lint, less its wish for a conda environment per rule: jobs use the caller's."""

import re
import subprocess
import sys

if __name__ == "__main__":
    command = [sys.executable, "-m", "snakemake", "--lint"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    remarks = set(re.findall(r"^ +\* (.*)", done.stdout, re.MULTILINE))
    if done.returncode and remarks != {"Specify a conda environment or container for each rule.:"}:
        sys.exit(done.stdout)
