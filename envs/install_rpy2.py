"""Install the rpy2 that suits the R on PATH. Without R, or if that fails, carry on."""

import shutil
import subprocess
import sys
from importlib import metadata


def main() -> None:
    if not shutil.which("Rscript"):
        return
    newer = "cat(getRversion() >= '4.5')"
    answer = subprocess.run(["Rscript", "--vanilla", "-e", newer], capture_output=True, text=True)
    # rpy2 3.6.7 fails at import on an older R.
    version = "3.6.7" if answer.stdout.strip() == "TRUE" else "3.5.17"
    if [found.version for found in metadata.distributions(name="rpy2")] == [version]:
        return
    if subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", f"rpy2=={version}"]
    ).returncode:
        print(
            f"rpy2 {version} did not install, so the R methods will be marked as not run. "
            "It needs a C compiler and R's headers (Debian: r-base-dev).",
            file=sys.stderr,
        )


if __name__ == "__main__":
    main()
