"""A stand-in for NVIDIA's driver, which executes a kernel's PTX on the host. It says nothing about speed."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def environment(folder):
    """Build it in `folder`. A process with these variables finds a card. See driver.c for those that play a fault."""
    library = Path(folder) / "libcuda.so.1"
    compiler = ["cc", "-O1", "-shared", "-fPIC", "-Wl,-soname,libcuda.so.1"]
    subprocess.run([*compiler, "-o", library, HERE / "driver.c", "-ldl"], check=True)
    return {
        "LD_LIBRARY_PATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")])),
        "STANDIN_FOLDER": str(folder),
        "STANDIN_TRANSLATE": f"'{sys.executable}' -S '{HERE / 'ptx.py'}'",
    }
