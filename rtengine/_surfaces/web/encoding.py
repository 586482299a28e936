"""From what the engine's parts publish to what JSON can carry."""

import base64
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

MAX_ARRAY = 4096  # numbers of one array in a display; the rest are left off


def plain(value: Any) -> Any:
    """`value` in JSON's own types. What is not finite becomes null, and what is unknown becomes text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    return str(value)


def packed(value: Any) -> Any:
    """Like `plain`, but an array is base64 of its float32s, which costs a thirtieth of writing out the numbers."""
    if isinstance(value, np.ndarray) and value.ndim:
        numbers = value.ravel()[:MAX_ARRAY].astype("<f4", copy=False)
        return {"float32": base64.b64encode(numbers.tobytes()).decode()}
    return plain(value)


to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
