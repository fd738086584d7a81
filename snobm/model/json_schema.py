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
    "domain": "Where paths move. It is a shape, with what happens in it and at its wall.",
    "traps": "A list of the shapes within the domain, or a file that lists them.",
    "start": "Where paths begin: a point, `{uniform: REGION}` or `equilibrium`.",
    "resetting": "Puts each path back at a point, at random times.",
    "rate": "The mean number of resets for each unit of time.",
    "to": "The point that a reset leads to. By default it is where the path began.",
    "units": "What the problem's numbers stand for. Files of gradients need it, and `scale: file` reads it.",
    "length": "The unit of length: m, mm, um or nm.",
    "time": "The unit of time: s, ms or us.",
    "shape": "The kind of shape. It may be left out with `file`.",
    "center": "The centre. That of a shape is the origin by default.",
    "radius": "The radius. A patch is the boundary within this distance of its centre.",
    "semi_axes": "The two half axes of an ellipse.",
    "angle": "How far an ellipse is turned, in degrees and anticlockwise.",
    "vertices": "The corners of a polygon in either direction, or a file that has them; or the points of a mesh.",
    "holes": "A list of polygons that are cut out of a polygon.",
    "lower": "The corner of a box that has the least coordinates.",
    "upper": "The opposite corner.",
    "ends": "The centres of a cylinder's two flat ends.",
    "triangles": "For each triangle of a mesh, the places of its three vertices, counted from 0.",
    "resolution": "The side of the voxels that a mesh was traced from. Finer detail does not shorten the steps.",
    "centers": "The centre of each ball of a union.",
    "radii": "The radius of each ball of a union.",
    "file": "A table, image, volume, ROI, GeoJSON, mesh or neuron that gives the shape, relative to this file.",
    "scale": "Multiplies every length in `file`: a number, one for each axis, or `file` for the size of its voxels.",
    "select": "Picks ids, names, labels or colours in `file`. In a patch it picks a mesh's groups or materials.",
    "split": "`true` makes a shape of each named object of a mesh file, or else of each body.",
    "smooth": "`false` keeps outlines from pixels as staircases, and `true` also smooths those that a file lists.",
    "union": "`true` makes one shape of all the solids in `file`, however they overlap.",
    "name": "What results call it. All that has one name is pooled.",
    "faces": "The places of a mesh's faces that make the patch, counted from 0.",
    "diffusivity": "The diffusivity D. A trap's default is the domain's.",
    "reactivity": "How readily a surface absorbs: 0 reflects, and infinity takes all. It may be a list, for sides.",
    "permeability": "The permeability κ of a membrane. Infinity is no membrane, and a trap with none given is a solid.",
    "bias": "The chance α that a snap on the membrane leaves a path outside.",
    "absorption_rate": "The rate γ at which paths end in this region. It is 0 unless it is given.",
    "local_time_threshold": "A law of scipy.stats, in place of `reactivity` or `permeability`.",
    "occupation_threshold": "A law of scipy.stats, in place of `absorption_rate`.",
    "solid": "`true` makes a solid of a trap that has a `local_time_threshold`.",
    "patches": "A list of the parts of the boundary that have a rate of their own.",
    "periodic": "For a box, `true` or a truth value for each axis.",
    "source": "For a field, what is made for each unit of volume and time: a number, or a formula in x, y, z and t.",
    "initial": "A field's value at time 0.",
    "value": "A field's value beyond a wall or a solid, or far away in open space.",
    "flux": "A field's flux in through a wall or a solid.",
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
