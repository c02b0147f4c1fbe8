"""Building blocks for the keys that a driver takes from the rig file."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo


class Settings(BaseModel):
    """A table of the rig file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def quantity(dimension: str) -> BeforeValidator:
    """Read a string with a unit as a float in SI.

    The host owns the table of units and lends it as `parse_quantity` in the validation context.
    Without one, as when a test builds settings directly, the value is a number in SI.
    """

    def to_si(value: object, info: ValidationInfo) -> object:
        parse = (info.context or {}).get("parse_quantity")
        return parse(value, dimension) if parse else value

    return BeforeValidator(to_si, json_schema_input_type=str)


Seconds = Annotated[float, quantity("time")]
Frequency = Annotated[float, quantity("frequency")]
