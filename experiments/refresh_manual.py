"""Runs the examples of the manual's pages, and writes what each prints into the `output` block that follows it.

python -m experiments.refresh_manual [PAGE ...]
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"(```(sh|python|toml)\n(.*?)```\n)(\n```output\n.*?```\n)?", re.S)
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def refreshed(found: re.Match[str], folder: str) -> str:
    block, language, text, output = found.groups()
    if language == "toml":
        named = re.match(r"# (\S+\.toml)\n", text)
        Path(folder, named[1] if named else "mission.toml").write_text(text, encoding="utf-8")
        return block
    command = ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
    printed = subprocess.check_output(command, cwd=folder, env=ENVIRONMENT, text=True)
    return f"{block}\n```output\n{printed.strip(chr(10))}\n```\n" if output else block


if __name__ == "__main__":
    for page in list(map(Path, sys.argv[1:])) or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        with tempfile.TemporaryDirectory() as scratch:
            new = BLOCK.sub(lambda found: refreshed(found, scratch), page.read_text(encoding="utf-8"))
        page.write_text(new, encoding="utf-8")
