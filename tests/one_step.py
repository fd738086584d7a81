"""The law of one step, by quadrature: the real step is traced with a Sobol' sequence in place of its random words."""

from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from scipy.stats import qmc

from snobm.backends.machine_code import compile_object, lanes_per_thread, load_object
from snobm.geometry import arrange
from snobm.jit import F32, PADDING, U32, Table, Vector, axes, constant, point_of, records, repeat
from snobm.transport.core.spec import ENDED, WALKING
from snobm.transport.kernel import assembled
from snobm.transport.options import make_options
from snobm.transport.scene import make_scene
from snobm.transport.variates import rng as streams

COUNT, WORDS, OUTPUTS = 2**17, 80, 8
AGE = 4.0  # at unit size, so that no step is held back for being a path's first


@cache
def sobol():
    return (qmc.Sobol(WORDS, seed=0, bits=32).random(COUNT) * 2**32).astype(np.uint32)


def spread():
    """Even shares for the starts, which go with no random word."""
    return (sobol()[:, 0] + 0.5) / 2**32


def local_time(particle):
    return (
        particle.local_time.get(constant(particle.local_time.count - 1, U32))
        if particle.local_time.count
        else constant(0, F32)
    )


def one_step(problem, starts, finish=None, **flags):
    """Where particles are after a step from these points, how long it took, and more, in the problem's own units.

    `finish(method)` yields the records that end a move that the kernel would end in its next step.
    """
    scene = make_scene(arrange(problem), make_options(problem, **flags))
    spec, width = scene.kernel.spec, lanes_per_thread()
    points = scene.arrangement.scaled(np.broadcast_to(starts, (COUNT, spec.dimension)))
    own = {"starts": records(**axes(points)), "words": sobol().ravel(), "out": np.zeros(COUNT * OUTPUTS, "f4")}
    arrays = scene.tables | own | {"ticket": np.zeros(1, "u4")}

    def write(*addresses):
        tables = SimpleNamespace(
            **{k: Table(at, v.dtype) for (k, v), at in zip(arrays.items(), addresses, strict=True)}
        )
        (particle, history, method), used = assembled(spec, tables), iter(range(1, WORDS))
        with repeat(COUNT // width):
            number = tables.ticket.take_tickets()
            with patch.object(streams.Stream, "word", lambda _: tables.words[number * WORDS + next(used)]):
                particle.path.status, particle.at.x = WALKING, point_of(tables.starts[number], Vector(particle.point))
                particle.enter(constant(0, U32))
                history.begin()
                particle.time.parts.high, threshold = [AGE], local_time(particle)
                history.follow(method.sample())
                if finish:
                    history.follow(finish(method))
            spent = local_time(particle) - threshold
            found = [particle.time.parts.low[0], particle.path.status, particle.at.region, spent, *particle.at.x]
            for k, value in enumerate(found):
                tables.out[number * OUTPUTS + k] = value

    buffers = [np.append(np.ascontiguousarray(a).view(np.uint8), np.zeros(PADDING, np.uint8)) for a in arrays.values()]
    load_object(compile_object(write, width, len(arrays)), len(arrays))(*(each.ctypes.data for each in buffers))
    out = buffers[-2][:-PADDING].view("f4").reshape(COUNT, OUTPUTS).astype(float)
    return SimpleNamespace(
        time=out[:, 0] * scene.arrangement.unit_time,
        ended=out[:, 1] >= ENDED,
        region=out[:, 2],
        spent=out[:, 3],
        x=scene.arrangement.unscaled(out[:, 4 : 4 + spec.dimension]),
    )
