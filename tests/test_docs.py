"""The examples in the README and the docs, run as they are printed. The gallery's take fewer paths."""

import json
import re
import runpy
import shlex
import shutil
import subprocess

import jsonschema
import pandas as pd
import pytest
import yaml
from harness import ROOT, run
from typer.testing import CliRunner

from snobm import InputError, __version__
from snobm.cli.commands import app
from snobm.cli.examples import copy_example
from snobm.cli.project import unpack
from snobm.report.formats import percent
from snobm.studies.scales import Scale
from snobm.studies.sweeps import Sweep
from snobm.workflow.config import Config

DOCS = sorted(page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md"))
PAGES = ["README.md", "CHANGELOG.md", "config/README.md", *DOCS]


def run_line(line):
    """What would take minutes or a cluster is only planned. Installing is left to .ci/installs."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        done = subprocess.run(["make", "-n", *arguments], cwd=ROOT, capture_output=True, text=True)
    elif program == "snakemake" or arguments[0] == "reproduce":
        done = run(program, *arguments, "-n")
    else:
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        return done.exit_code, done.output
    return done.returncode, done.stdout + done.stderr


@pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if "```" in (ROOT / page).read_text()])
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    """Each page begins in an empty folder, or in the workflow's if it runs Snakemake."""
    monkeypatch.chdir(tmp_path)
    if "\nsnakemake" in (text := (ROOT / page).read_text()):
        unpack(tmp_path)
    if page == "docs/development.md":  # its reader has a checkout
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if block.startswith("# examples/"):
            assert block.partition("\n")[2] == (ROOT / block.split()[1]).read_text()
        elif language == "yaml":  # its first line names the file that it goes in
            with (tmp_path / block.split()[1]).open("a") as file:
                file.write(block)
        if language == "python":
            (script := tmp_path / "script.py").write_text(block)
            runpy.run_path(script, run_name="__main__")
        for line in re.findall(r"^(?:snobm|snakemake|make)\b.*", block, re.MULTILINE) * (language == "sh"):
            if page == "docs/gallery.md" and "--seed" in line:
                line += " --paths 100" + " --map-paths 100" * line.startswith("snobm plot")
            status, printed = run_line(line)
            assert status == 0, f"{line}\n{printed}"


def test_the_generated_pages_are_up_to_date(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/tools")
    from performance import performance
    from reference import FOLDER, PAGES, page

    for name, write in (PAGES | {"performance.md": performance}).items():
        assert (FOLDER / name).read_text() == page(write()), f"{name} is out of date; run `make docs`"


def test_the_configs_page_has_every_key():
    text = (ROOT / "config/README.md").read_text()
    assert [key for kind in (Config, Sweep, Scale) for key in kind.model_fields if f"`{key}`" not in text] == []


@pytest.mark.slow
def test_the_site_builds_and_needs_no_network(tmp_path):
    """A strict build fails on any link or anchor that leads nowhere."""
    done = run("sphinx", "--quiet", "--fail-on-warning", "--conf-dir", "docs/tools", ".", tmp_path, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    pages = "".join(file.read_text() for file in tmp_path.rglob("*.html"))
    assert not re.findall(r"<(?:script|img)[^>]* src=\"https?:|<link[^>]*stylesheet[^>]*https?:", pages)
    assert "<mfrac>" in pages and "$$" not in pages
    assert "feynman" in (tmp_path / "searchindex.js").read_text()


def test_examples_are_listed_and_copied_but_never_over_other_files(tmp_path):
    names = [line.split()[0] for line in CliRunner().invoke(app, ["example"]).output.splitlines()[:-1]]
    assert set(names) == set(re.findall(r"^# examples/(\w+)", (ROOT / "docs/gallery.md").read_text(), re.MULTILINE))
    assert {file.name for file in copy_example("axons", tmp_path)} == {"axons.yaml", "axons.csv", "axons.scheme"}
    (tmp_path / "axons.csv").write_text("mine")
    with pytest.raises(InputError, match="axons.csv: is there already"):
        copy_example("axons", tmp_path)
    assert (tmp_path / "axons.csv").read_text() == "mine"
    with pytest.raises(InputError, match="'axons'"):
        copy_example("../axon", tmp_path)


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_are_named_exist(page):
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", (ROOT / page).read_text())
    assert [name for name in named if not any((ROOT / top / name).exists() for top in ("", "snobm", "tests"))] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https://)([^)#]+)[^)]*\)", (ROOT / page).read_text())
    assert [link for link in links if not ((ROOT / page).parent / link).exists()] == []


def test_the_schema_takes_every_problem_in_the_manual_and_finds_slips():
    schema = json.loads(run("snobm", "schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    fits = jsonschema.Draft202012Validator(schema).is_valid
    blocks = re.findall(r"^```yaml\n(.*?)^```", "".join((ROOT / page).read_text() for page in PAGES), re.S | re.M)
    problems = [data for data in map(yaml.safe_load, blocks) if "domain" in data]
    assert len(problems) > 12 and [data for data in problems if not fits(data)] == []
    disk = {"shape": "disk", "radius": "1e-3"}
    slips = [{"radius": -1}, {"shape": "disc"}, {"shape": "box"}, {"reactivty": 1}, {"diffusivity": "fast"}]
    assert fits({"domain": disk}) and not any(fits({"domain": disk | slip}) for slip in slips)


def test_the_readme_is_short():
    assert len((ROOT / "README.md").read_text().splitlines()) <= 80


README, PUBLISHED = (ROOT / "README.md").read_text(), ROOT / "reports/published"


def verdict_rows(verdicts, claims):
    """The README's rows: one verdict for each claim, with what was found."""
    for row in verdicts.fillna("").itertuples():
        own = claims[claims.claim == row.claim].iloc[0]
        found = f"{'Larger by ' * (own.paper == '> 0')}{percent(own.ours)} ({percent(own.walked, own.walked_stderr)})"
        found += f"; met by {own.chance:.0%} of runs" * bool(0.05 < own.chance < 0.9)
        verdict = f"**{row.verdict}**" if row.verdict == "not reproduced" else row.verdict
        figure = row.figure + "†" * isinstance(own.assumed, str)
        yield f"| {figure} | {row.statement} | {verdict} | {f'It holds {row.holds}' if row.holds else found} |"


def test_the_readme_has_the_published_verdicts_and_their_cause():
    rows = verdict_rows(pd.read_csv(PUBLISHED / "verdicts.csv"), pd.read_csv(PUBLISHED / "tables/claims.csv"))
    assert re.findall(r"^\| \d[a-d]†? \|.*", README, re.MULTILINE) == list(rows)
    assert f"counts {pd.read_csv(PUBLISHED / 'tables/flat_wall.csv').excess[0]:.1%} too much" in README


def rough(number):
    return f"{float(f'{number:.2g}'):,g}"


def speed_lines(speed):
    """The README's rows of speed, and then its two ratios."""
    smoldyn = rough(speed.unguided["time to 0.1%, Smoldyn / ours, spine"])
    for title, name, error, peer in [
        ("A dendritic spine, from a mesh", "spine", "0.1%", smoldyn),
        ("The paper's three traps", "three traps", "0.01%", ""),
        ("The paper's single trap, by its Algorithm 1", "Algorithm 1, single trap", "0.1%", ""),
        ("A ball in a box", "ball_in_box", "0.02%", ""),
    ]:
        row = speed.loc[f"merit, {name}"]
        yield f"| {title} | {error} | {rough(row.guided)} | {rough(row.unguided)} | {peer} |"
    path = speed.seconds / speed.paths
    yield f"is {rough(path['three traps, skorokhod'] / path['three traps, layer'])} times quicker than Algorithm 1's"
    yield f"signal {rough(speed.ratio['signal, dmipy-sim'])} times quicker than dmipy-sim's"


def test_the_readme_has_the_published_speeds():
    lines = list(speed_lines(pd.read_csv(PUBLISHED / "speed.csv", index_col="name")))
    assert len(lines) == 6 and [line for line in lines if line not in README] == []


def test_the_citation_file_names_this_version_and_the_three_papers():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == __version__
    assert [each["url"][-10:] for each in citation["references"]] == ["2303.10487", "1502.01319", "2411.10220"]
