"""Sets up Leakwise in `.venv` beside this file, then runs a command or the tests.

python bootstrap.py run examples/petrochemical
python bootstrap.py test
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def state() -> str:
    """What the install depends on. It links to each source file, so a new file needs a new one."""
    parts = [(ROOT / name).read_text("utf-8") for name in ("pyproject.toml", "constraints.txt")]
    for folder in ("app", "dsl", "engine", "methods"):
        for path in sorted((ROOT / folder).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                # Windows gets hard links, which an editor's save can break.
                parts.append(f"{path} {path.stat().st_mtime_ns if os.name == 'nt' else ''}")
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def install(extras: str) -> None:
    stamp, wanted = VENV / f"installed{extras}", state()
    if stamp.exists() and stamp.read_text() == wanted and (ROOT / "build").is_dir():
        return
    print("Setting up .venv. The first time takes a few minutes.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check", "--quiet"]
    if not PYTHON.exists() or subprocess.run([*pip, "--version"], capture_output=True).returncode:
        step([sys.executable, "-m", "venv", str(VENV)], "on Debian or Ubuntu, install python3-venv")
    package = ["--editable", f".{extras}", "--config-settings", "editable_mode=strict"]
    step([*pip, "install", "--constraint", "constraints.txt", *package], "check the connection")
    stamp.write_text(wanted)


def step(command: list[str], advice: str) -> None:
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"error: the set-up failed\n  fix: read the message above; {advice}")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: Leakwise needs Python 3.11 or later")
    if arguments[:1] == ["test"]:
        install("[test]")
        return subprocess.call(
            [PYTHON, "-m", "pytest", "-q", "-n", "auto", *arguments[1:]], cwd=ROOT
        )
    install("")
    return subprocess.call([PYTHON, "-m", "leakwise", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
