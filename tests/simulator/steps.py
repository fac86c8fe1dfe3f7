"""A step is one call on a `Desk`, held as plain data so that it can be printed, dropped or renamed."""

import inspect
from dataclasses import dataclass, field, replace
from functools import reduce


@dataclass(frozen=True)
class Earlier:
    """What a named step gave: the id of its motion, or the position of its commit."""

    name: str

    def __repr__(self):
        return self.name


class Unavailable(Exception):
    """The step needs what this release lacks."""


@dataclass(frozen=True)
class Step:
    method: str
    args: tuple = ()
    options: dict = field(default_factory=dict)
    name: str | None = None

    def __str__(self):
        arguments = [*map(repr, self.args), *(f"{key}={value!r}" for key, value in self.options.items())]
        call = f"desk.{self.method}({', '.join(arguments)})"
        if self.name is None:
            return call
        return f"{self.name} = {call}" + ".commit" * (self.method in ("import_", "retract"))

    @property
    def kind(self):
        """The method, with the kind of fact or motion that it is given."""
        has_kind = self.method in ("import_", "retract", "committee.propose")
        return f"{self.method} {self.args[0]}" if has_kind else self.method

    @property
    def needs(self):
        return {each.name for each in (*self.args, *self.options.values()) if isinstance(each, Earlier)}

    def named(self, name):
        return replace(self, name=name)

    def mapped(self, change):
        """The step with `change` applied to every plain value and key in its arguments."""
        return replace(self, args=_mapped(self.args, change), options=_mapped(self.options, change))

    def given(self, results):
        return self.mapped(lambda each: results[each.name] if isinstance(each, Earlier) else each)

    def bound_to(self, desk):
        try:
            method = reduce(getattr, self.method.split("."), desk)
            inspect.signature(method).bind(*self.args, **self.options)
        except (AttributeError, TypeError):
            raise Unavailable from None
        return lambda: method(*self.args, **self.options)


def step(method, /, *args, **options):
    return Step(method, args, {key: value for key, value in options.items() if value is not None})


VOTES = {"chair": "for", "member-a": "for"}


def approve(kind, index, on, **terms):
    return step("committee.propose", kind, index, "As discussed", on=on, votes=VOTES, **terms)


def correct(kind, rows, **options):
    return step("import_", kind, rows, correct=True, reason="Corrected", **options)


def retract(kind, rows):
    return step("retract", kind, rows, reason="Sent in error")


def _mapped(value, change):
    if isinstance(value, dict):
        return {change(key): _mapped(each, change) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_mapped(each, change) for each in value)
    return change(value)
