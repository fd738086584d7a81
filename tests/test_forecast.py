"""A long run says so at once."""

import logging
import re

import pytest
from problems import DISK, trap

import snobm
from snobm import Problem
from snobm.api import forecast
from snobm.transport.options import make_options


def cell(kappa=1, diffusivity=1, **nucleus):
    traps = [trap([0.3, 0], 0.2, kappa, 1, name="nucleus", **nucleus), trap([-0.4, 0], 0.2, 0, 1)]
    return Problem(domain=DISK | {"diffusivity": diffusivity}, traps=traps, start=[0, 0.5])


def first_warning(problem, caplog, monkeypatch, **flags):
    def stop(ended, planned):
        if caplog.records:
            raise KeyboardInterrupt

    monkeypatch.setattr(forecast, "TRIAL_SECONDS", 0.3)
    with caplog.at_level(logging.WARNING, "snobm"), pytest.raises(KeyboardInterrupt):
        snobm.simulate(problem, seed=1, progress=stop, **flags)
    return caplog.records[0].getMessage()


@pytest.mark.parametrize(
    "problem, flags, words",
    [
        (cell(1e-4), {}, ["will take about", "permeability of .*nucleus.* is so low", "--max-time", "snobm solve"]),
        (cell(1e-12), {}, ["very roughly [0-9,]+ years", "is so low"]),
        (cell(3000), {}, ["nucleus.* is so high", "permeability: .inf"]),
        (Problem(**cell(diffusivity=1000).as_dict() | {"traps": [trap([0.3, 0], 0.2, 1, 1, diffusivity=1)]}), {},
         ["diffusivity of the domain is 1,000 times"]),
        (cell(), {"method": "skorokhod", "delta": 1e-4}, ["δ is 0.0001", "the layer method"]),
        (cell(), {"paths": 1e13}, ["steps each. What helps: --paths [0-9]+ takes about a minute"]),
    ],
)  # fmt: skip
def test_it_names_the_time_the_cause_and_a_remedy(problem, flags, words, caplog, monkeypatch):
    text = first_warning(problem, caplog, monkeypatch, **{"paths": 1e8} | flags)
    assert all(re.search(pattern, text) for pattern in words), text


def test_the_time_follows_from_the_pace_so_far_and_is_said_once(caplog, monkeypatch):
    monkeypatch.setattr(forecast.time, "monotonic", iter([0, 1, 4, 4, 8]).__next__)
    run = forecast.Forecast(cell(), make_options(cell()))
    run.update(250, 1e6, 25_000)  # too early to tell
    run.update(1000, 1e4, 100_000)  # 40 s is not long
    run.update(1000, 1e6, 100_000)
    run.update(2000, 1e6, 200_000)
    assert [record.getMessage().split(".")[0] for record in caplog.records] == [
        "1,000,000 paths will take about 67 minutes, at 100 steps each"
    ]
