"""Starts one of the package's modules as a process, so that a user's script needs no `__main__` guard."""

import os
import subprocess
import sys
from typing import Any


def start_module(name: str, *arguments: object, **options: Any) -> "subprocess.Popen[bytes]":
    """The child finds its imports where this process does. `options` are those of `Popen`."""
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    return subprocess.Popen([sys.executable, "-P", "-m", name, *map(str, arguments)], env=os.environ | paths, **options)
