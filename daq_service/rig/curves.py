"""Calibration curves: a discharge coefficient against Re, or a K-factor against frequency."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pydantic import GetPydanticSchema

from daq_service.rig.fields import parsed_by
from daq_service.rig.quantities import (
    Parameter,
    parse_amount,
    parse_parameter,
    parse_quantity,
    parse_si,
)

MOST_POINTS = 1000
# Of ln y against ln x. Real meters stay far below it, and the iteration on C needs it under 1.
_STEEPEST = 0.7
_KEYS = ("curve", "unit", "systematic", "dof", "shared")
_SCHEMA = {"type": ["string", "number", "object", "array"]}


@dataclass(frozen=True)
class Curve:
    """Points in SI, by ascending `x`. It is linear in ln x between them and level beyond them."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    factor: Parameter
    """One, with the whole curve's relative standard uncertainty."""


def parameter_or_curve(dimension: str, against: str) -> GetPydanticSchema:
    def parse(typed: object) -> Parameter | Curve:
        if isinstance(typed, list):
            return _parse_curve({"curve": typed}, dimension, against)
        if isinstance(typed, dict) and "curve" in typed:
            return _parse_curve(typed, dimension, against)
        parsed = parse_parameter(typed, dimension)
        if parsed.value <= 0:
            raise ValueError("must be more than zero")
        return parsed

    return parsed_by(parse, _SCHEMA)


def _parse_curve(table: dict[str, Any], dimension: str, against: str) -> Curve:
    if unknown := table.keys() - set(_KEYS):
        raise ValueError(f'"{min(unknown)}" is not a key of a curve: use {", ".join(_KEYS)}')
    pairs, unit = table["curve"], table.get("unit", "")
    first = "Reynolds number" if against == "number" else "frequency in Hz"
    if not (
        isinstance(pairs, list)
        and 2 <= len(pairs) <= MOST_POINTS
        and all(isinstance(pair, list) and len(pair) == 2 for pair in pairs)
    ):
        raise ValueError(f"a curve is a list of 2 to {MOST_POINTS} pairs of [{first}, value]")
    points = sorted(
        (
            parse_quantity(x).value if parse_quantity(x).is_bare else parse_si(x, against),
            parse_si(f"{y} {unit}" if parse_quantity(y).is_bare else y, dimension),
        )
        for x, y in pairs
    )
    if min(min(point) for point in points) <= 0:
        raise ValueError("every number of a curve must be more than zero")
    for (x0, y0), (x1, y1) in pairwise(points):
        if x0 == x1:
            raise ValueError(f"the curve has two points at {x0:g}; average them")
        if against == "number" and abs(math.log(y1 / y0)) > _STEEPEST * math.log(x1 / x0):
            raise ValueError(
                f"the curve jumps between {x0:g} and {x1:g}; each pair is [{first}, value], "
                "and repeated runs must be averaged"
            )
    xs, ys = zip(*points, strict=True)
    stated: dict[str, Any] = {
        key: table[key] for key in ("systematic", "dof", "shared") if key in table
    }
    if "systematic" in stated and not parse_amount(stated["systematic"]).is_percent:
        middle = sum(ys) / len(ys)
        amount = stated["systematic"]
        amount = f"{amount} {unit}" if parse_amount(amount).is_bare else amount
        stated["systematic"] = parse_si(str(parse_amount(amount)), dimension) / middle
    return Curve(xs, ys, parse_parameter({"value": 1, **stated}, "number"))
