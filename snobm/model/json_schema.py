"""This module holds the JSON schema of a problem file, for editors.

Its keys and bounds come from the models that check a problem.

It knows nothing of how shapes lie to each other, so a file that fits it may still be refused.
"""

from typing import Any

from .bodies import Domain, Trap
from .problem import Problem
from .shapes import KINDS
from .starts import PLACES

_MEANINGS = {
    "domain": "Where paths move: a shape, and what happens in it and at its wall.",
    "traps": "The shapes within the domain, or a file that lists them.",
    "start": "A point, {uniform: REGION}, or equilibrium.",
    "resetting": "Puts each path back at a point, at a constant rate.",
    "rate": "Of resets, for each unit of time.",
    "to": "The point that a reset leads to. The default is where the path began.",
    "solid": "true makes a solid of a trap that has a `local_time_threshold`.",
    "union": "true makes one shape of all the solids in `file`, however they overlap.",
    "units": "What the problem's numbers stand for. Files of gradients need it, and `scale: file` reads it.",
    "shape": "It may be left out with `file`.",
    "file": "A table, image, volume, ROI, GeoJSON, mesh or neuron, relative to this file.",
    "scale": "Multiplies every length in `file`: a number, one for each axis, or file for the size of its voxels.",
    "select": "Ids, names, labels or colours in `file`. In a patch: groups, materials or labels of a mesh's faces.",
    "split": "true makes a shape of each named object of a mesh file, or else of each body.",
    "faces": "Places of a mesh's faces, from 0.",
    "resolution": "The side of the voxels that a mesh was traced from. Finer detail does not shorten the steps.",
    "ends": "The centres of a cylinder's two ends.",
    "smooth": "false keeps outlines that are traced from pixels as staircases.",
    "angle": "In degrees, anticlockwise.",
    "diffusivity": "D. A trap's default is the domain's.",
    "reactivity": "0 reflects, and .inf absorbs at once. On a wall or a solid it may be a list, for each side.",
    "permeability": "κ of the membrane; .inf is none.",
    "bias": "α, the chance that a snap leaves a path outside.",
    "absorption_rate": "γ, at which paths end in this region.",
    "local_time_threshold": "A law of scipy.stats, in place of `reactivity` or `permeability`.",
    "occupation_threshold": "A law of scipy.stats, in place of `absorption_rate`.",
    "patches": "Parts of the boundary with a rate of their own.",
    "periodic": "For a box: true, or a truth value for each axis.",
    "source": "f of a field: a number, or a formula in x, y, z and t.",
    "initial": "A field at t = 0.",
    "value": "g of a field, on a wall or a solid.",
    "flux": "q of a field, on a wall or a solid.",
}
# YAML reads 1e-3 as text, and JSON has no infinity.
_SPELT = r"^\s*[-+−]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|\.?[iI]nf(inity)?)\s*$"
_TEXT, _NUMBER = {"type": "string"}, {"type": "number"}
_SELECT = {"type": ["number", "string", "array"]}


def _any_of(*options: Any) -> dict[str, Any]:
    return {"anyOf": list(options)}


def _list_of(items: Any) -> dict[str, Any]:
    return {"type": "array", "items": items}


def _loosened(part: Any) -> Any:
    if isinstance(part, list):
        return list(map(_loosened, part))
    if not isinstance(part, dict):
        return part
    part = {key: _loosened(value) for key, value in part.items() if not (key == "title" and isinstance(value, str))}
    for bound, name in [("ge", "minimum"), ("gt", "exclusiveMinimum"), ("le", "maximum")]:
        part |= {name: part.pop(bound)} if bound in part else {}
    for key, entry in part.get("properties", {}).items():
        entry |= {"description": _MEANINGS[key]} if key in _MEANINGS else {}
    return part | {"type": ["number", "string"], "pattern": _SPELT} if part.get("type") == "number" else part


def _body(schema: dict[str, Any]) -> dict[str, Any]:
    """In a file the shape's keys stand among the body's own."""
    keys = {key: entry for key, entry in schema["properties"].items() if key != "geometry"}
    needs = []
    for kind in KINDS:
        own = kind.model_json_schema()
        keys = own["properties"] | keys
        needs.append(
            {"if": {"properties": {"shape": {"enum": list(kind.names)}}}, "then": {"required": own["required"]}}
        )
    rate, length = _NUMBER | {"minimum": 0}, _NUMBER | {"exclusiveMinimum": 0}
    keys |= {
        "shape": {"enum": [name for kind in KINDS for name in kind.names]},
        "vertices": _any_of(_list_of(_list_of(_NUMBER)), _TEXT),
        "reactivity": _any_of(rate, _list_of(rate), {"type": "null"}),
        "file": _TEXT,
        "scale": _any_of(length, _list_of(length), {"const": "file"}),
        "select": _SELECT,
        "split": {"type": "boolean"},
        "smooth": {"type": "boolean"},
    }
    unless_read = {"if": {"not": {"required": ["file"]}}, "then": {"required": ["shape"], "allOf": needs}}
    return {"type": "object", "properties": keys, "additionalProperties": False} | unless_read


def problem_schema() -> dict[str, Any]:
    """Return the JSON schema of a problem file."""
    schema = Problem.model_json_schema()
    parts, trap, truth = schema["$defs"], {"$ref": "#/$defs/Trap"}, {"type": "boolean"}
    parts |= {kind.__name__: _body(parts[kind.__name__]) for kind in (Domain, Trap)}
    parts.pop("Shape", None)
    parts["Domain"]["properties"]["periodic"] = _any_of(truth, _list_of(truth))
    parts["Trap"]["properties"]["name"] = {"type": ["string", "number", "null"]}
    parts["Trap"]["properties"]["union"] = truth
    parts["Patch"]["properties"]["select"] = _SELECT
    parts["Uniform"]["properties"]["uniform"] = _any_of({"enum": list(PLACES)}, {"type": ["integer", "string"]})
    schema["properties"]["traps"] = _any_of(_list_of(trap), trap, _TEXT, {"type": "null"})
    schema["properties"]["start"]["anyOf"].append({"const": "equilibrium"})
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A problem for snobm"}
    return header | {key: part for key, part in _loosened(schema).items() if key != "description"}
