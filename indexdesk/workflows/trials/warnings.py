"""The warnings of several back-tests, which mostly doubt the same prices."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

_EFFECT = re.compile(r"(.*) Effect: ([\d,.]+) bp\.", re.DOTALL)
# `checks` can list nothing of an index that is not defined.
_FOR_THE_REST = re.compile(r": see (`indexdesk checks .*`)\.$")


def said_once(warnings: Mapping[str, Sequence[str]]) -> list[str]:
    """Each warning once, with its largest effect. It names its back-tests, unless it is true of all of several."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name, texts in warnings.items():
        for text in texts:
            said, effect = parts.groups() if (parts := _EFFECT.fullmatch(text)) else (text, "")
            found[_FOR_THE_REST.sub(r": once it is defined, see \1.", said)][name] = effect
    told = []
    for said, effects in found.items():
        who = "" if len(effects) == len(warnings) > 1 else f"{', '.join(effects)}: "
        sizes = sorted({*effects.values()} - {""}, key=lambda each: float(each.replace(",", "")))
        told.append(f"{who}{said}" + (f" Effect: {'up to ' * (len(sizes) > 1)}{sizes[-1]} bp." if sizes else ""))
    return told
