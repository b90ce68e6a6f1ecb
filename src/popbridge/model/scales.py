"""How a file may spell its counts. The model's own are always persons."""

from typing import Literal, get_args

Scale = Literal["units", "thousands", "millions"]
SCALE_DIGITS: dict[str, int] = {name: 3 * index for index, name in enumerate(get_args(Scale))}
# The persons in one of each.
SCALES = {name: 10.0**digits for name, digits in SCALE_DIGITS.items()}
