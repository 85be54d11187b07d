"""Build the wheel and the source package, install each in a new environment, and run the demo.

Each is installed without extras and outside the checkout, so a missing file or dependency shows.
It takes a few minutes, and needs the package index.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROGRAMS = "Scripts" if sys.platform == "win32" else "bin"


def check(package: Path, folder: Path) -> None:
    """Install one package in `folder`, and require a report from its demo."""
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / PROGRAMS
    install = [programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", package]
    subprocess.run(install, cwd=folder, check=True)
    subprocess.run([programs / "hfo", "demo"], cwd=folder, check=True)
    if not (folder / "hfo-demo" / "report.html").is_file():
        raise SystemExit(f"The demo of {package.name} wrote no report.")
    print(f"{package.name} installs and runs.")


def main() -> None:
    """Check both packages."""
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / "dist"
        build = [sys.executable, "-m", "hatchling", "build", "--directory", str(built)]
        subprocess.run(build, cwd=ROOT, check=True)
        for package in sorted(built.iterdir()):
            check(package, Path(tempfile.mkdtemp(dir=scratch)))


if __name__ == "__main__":
    main()
