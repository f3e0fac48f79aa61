"""The comparison of schemas finds each kind of break, and lets growth pass."""

import pytest

from schemas import input_breaks, output_breaks

TEXT, NULLABLE = {"type": "string"}, {"type": ["string", "null"]}
INTEGER, NUMBER = {"type": "integer"}, {"type": "number"}


def record(*required, **fields):
    return {"type": "object", "properties": fields, "required": list(required), "additionalProperties": False}


def list_of(items):
    return {"type": "array", "items": items}


@pytest.mark.parametrize(
    ("wide", "narrow", "found"),
    [
        (record(a=TEXT), record(), "input.a: lost"),
        (record(a=TEXT), record("a", a=TEXT), "input.a: now required"),
        (record(a=NULLABLE), record(a=TEXT), "input.a: can no longer be null"),
        (NUMBER, INTEGER, "input: can no longer be number"),
        ({"enum": ["a", "b"]}, {"oneOf": [{"const": "a"}]}, "input: no longer takes b"),
        (TEXT, {"enum": ["a"]}, "input: no longer takes any string"),
        (TEXT, TEXT | {"pattern": "^a"}, "input: pattern is now ^a"),
        (INTEGER | {"minimum": 0}, INTEGER | {"minimum": 1}, "input: minimum is now 1"),
        (list_of(TEXT), list_of(TEXT | {"maxLength": 9}), "input[]: maxLength is now 9"),
        ({"type": "object"}, record(), "input.*: can no longer be string"),
        ({}, TEXT, "input: can no longer be array"),
    ],
)
def test_an_input_may_widen_but_not_narrow(wide, narrow, found):
    assert found in input_breaks(wide, narrow)
    assert input_breaks(narrow, wide) == input_breaks(wide, wide) == []


@pytest.mark.parametrize(
    ("full", "thin", "found"),
    [
        (list_of(record(a=TEXT)), list_of(record()), "output[].a: lost"),
        (record("a", a=TEXT), record(a=TEXT), "output.a: may now be absent"),
        (record(a=TEXT), record(a=NULLABLE), "output.a: may now be null"),
        (INTEGER, NUMBER, "output: may now be number"),
        ({"enum": ["a", "b"]}, {"enum": ["a"]}, "output: can no longer be b"),
        (TEXT | {"format": "date-time"}, TEXT, "output: no longer date-time"),
        ({"anyOf": [record(a=TEXT), record(b=TEXT)]}, {"anyOf": [record(a=TEXT), record()]}, "output.b: lost"),
    ],
)
def test_an_output_may_grow_but_lose_nothing(full, thin, found):
    assert found in output_breaks(full, thin)
    assert output_breaks(thin, full) == output_breaks(full, full) == []


def test_a_limit_on_objects_binds_only_those_who_could_send_one():
    limited = {"type": ["string", "object"], "maxProperties": 9}
    assert input_breaks({"type": "string"}, limited) == []
    assert input_breaks({"type": "object"}, limited) == ["input: maxProperties is now 9"]
