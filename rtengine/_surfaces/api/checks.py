"""Checks of the arguments that `Engine` and `process` share."""

from numbers import Real

from ..._errors import Error


def whole_number(name: str, value: object, limits: tuple[int, int]) -> int:
    """`value` as an int. It may be a float or one of NumPy's numbers, such as 44100.0."""
    low, high = limits
    if not (isinstance(value, Real) and low <= float(value) <= high and float(value).is_integer()):
        raise Error(f"{name} {value!r:.40} is not supported; use a whole number from {low} to {high}")
    return int(float(value))
