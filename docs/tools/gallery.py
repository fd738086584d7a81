"""Write gallery.md and its pictures, by running each example's command. `make gallery` runs this."""

import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
# Each example's heading, and its commands less the problem and the output.
EXAMPLES = {
    "dendrite": ("Receptors in a dendrite", "plot"),
    "cell": ("A cell with a nucleus", "plot"),
    "narrow_escape": ("Narrow escape", "plot"),
    "receptors": ("Where paths end", "simulate --paths 1e5 --record place"),
    "tissue": ("Two cells that touch", "plot"),
    "epithelium": ("A sheet of cells, from a label image", "plot --geometry"),
    "spine": ("A dendritic spine, from a mesh", "plot --geometry"),
    "capsule": ("A drug in a capsule", "field --grid 60 --time 3 --paths 500"),
    "axons": ("Exchange in packed axons", "plot --geometry", "signal --scheme axons.scheme --paths 1e4"),
    "packed_cells": (
        "A tissue in 3D, from a label volume",
        "plot --geometry",
        "signal --b 0.5,1,2,3 --pulse 2 --separation 10 --paths 2e3",
    ),
    "patchy_receptor": ("The rate of a patchy receptor", "plot --geometry", "rate --paths 1e5"),
}
SCRIPTS = {"optimal_resetting": "The best rate of resetting"}  # each saves a picture of its own name


def section(name: str, heading: str, commands: list[str], folder: Path) -> str:
    lines, pictures = [f"snobm example {name}"], []
    for command, *flags in map(str.split, commands):
        picture = f"{name}-{command}.png"
        pictures.append(picture if pictures else f"{name}.png")
        flags += [] if "--geometry" in flags else ["--seed", "1"]
        lines.append(" ".join(["snobm", command, f"{name}.yaml", *flags, "-o", picture]))
        subprocess.run(
            [sys.executable, "-m", *shlex.split(lines[-1])], cwd=folder, check=True, stdout=subprocess.DEVNULL
        )
        shutil.copyfile(folder / picture, ROOT / "docs/pictures" / pictures[-1])
    problem, shown = (
        (ROOT / f"examples/{name}.yaml").read_text(),
        "\n".join(f"![{heading}](pictures/{p})" for p in pictures),
    )
    return "\n".join(
        [f"## {heading}\n", shown, f"\n```yaml\n# examples/{name}.yaml\n{problem}```\n\n```sh", *lines, "```\n"]
    )


def scripted(name: str, heading: str, folder: Path) -> str:
    subprocess.run([sys.executable, f"{name}.py"], cwd=folder, check=True)
    shutil.copyfile(folder / f"{name}.png", ROOT / f"docs/pictures/{name}.png")
    script = (ROOT / f"examples/{name}.py").read_text()
    return f"## {heading}\n\n![{heading}](pictures/{name}.png)\n\n```python\n# examples/{name}.py\n{script}```\n"


def main() -> None:
    (ROOT / "docs/pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True)
        sections = [section(name, heading, commands, Path(folder)) for name, (heading, *commands) in EXAMPLES.items()]
        sections += [scripted(name, heading, Path(folder)) for name, heading in SCRIPTS.items()]
    intro = "# Gallery\n\n`snobm example NAME` copies any of these problems, with its files, into your folder.\n"
    (ROOT / "docs/gallery.md").write_text("\n".join([intro, *sections]))


if __name__ == "__main__":
    main()
