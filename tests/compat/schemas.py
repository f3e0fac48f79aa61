"""Where a new JSON Schema breaks a caller that was written for an old one.

What it cannot show to be harmless, such as another pattern, counts as a break.
"""

import math

TYPES = {"null", "boolean", "integer", "number", "string", "array", "object"}
LOWER_BOUNDS = {"minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"}
UPPER_BOUNDS = {"maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"}
OF_OBJECTS = {"minProperties", "maxProperties", "propertyNames"}
NOTES = {"title", "description", "examples", "deprecated", "default", "$schema", "$comment"}
STRUCTURE = {"type", "enum", "const", "properties", "required", "additionalProperties", "items"}


def input_breaks(old, new, at="input"):
    """The new schema must accept all that the old one did."""
    return [it for was in forms(old) for it in fewest((narrowed(was, now, at) for now in like(was, new)), was, at)]


def output_breaks(old, new, at="output"):
    """Every old form must live on with its fields, and no value may take a new type. Enums may grow."""
    breaks = [f"{at}: may now be {now['type']}" for now in forms(new) if not like(now, old)]
    for was in forms(old):
        heirs = [now for now in forms(new) if like(now, was)]
        if heirs or was["type"] == "object":
            breaks += fewest((thinned(was, now, at) for now in heirs), was, at)
    return sorted(set(breaks))


def forms(schema):
    """Its alternatives, each of one type and with at most one value."""
    if isinstance(schema, bool):
        return forms({}) if schema else []
    assert not schema.keys() & {"$ref", "allOf"}, "this comparison reads only inlined schemas"
    for union in ["anyOf", "oneOf"]:
        if union in schema:
            shared = {key: value for key, value in schema.items() if key != union}
            return [form for branch in schema[union] for form in forms(merged(shared, branch))]
    types = schema.get("type", sorted(TYPES))
    types = [types] if isinstance(types, str) else types
    if "enum" in schema or "const" in schema:
        values = [(type_of(value), value) for value in schema.get("enum", [schema.get("const")])]
        return [schema | {"type": kind, "const": value} for kind, value in values if any(is_a(kind, t) for t in types)]
    return [{"type": kind} if kind == "null" else schema | {"type": kind} for kind in types]


def merged(shared, branch):
    properties = shared.get("properties", {}) | branch.get("properties", {})
    required = shared.get("required", []) + branch.get("required", [])
    return shared | branch | {"properties": properties, "required": required}


def type_of(value):
    names = {bool: "boolean", int: "integer", float: "number", str: "string", list: "array", dict: "object"}
    return names.get(type(value), "null")


def is_a(kind, other):
    return kind == other or (kind, other) == ("integer", "number")


def like(form, schema):
    """The forms of the schema whose type holds this one's."""
    return [other for other in forms(schema) if is_a(form["type"], other["type"])]


def fewest(candidates, was, at):
    return min(candidates, key=len, default=[f"{at}: can no longer be {was['type']}"])


def narrowed(was, now, at):
    if was["type"] == "null":
        return []
    breaks = []
    if "const" in now and ("const" not in was or was["const"] != now["const"]):
        breaks.append(f"{at}: no longer takes {was.get('const', 'any ' + was['type'])}")
    idle = set() if was["type"] == "object" else OF_OBJECTS
    for key in sorted(now.keys() - NOTES - STRUCTURE - idle):
        if key in LOWER_BOUNDS:
            harmless = now[key] <= was.get(key, -math.inf)
        elif key in UPPER_BOUNDS:
            harmless = now[key] >= was.get(key, math.inf)
        else:
            harmless = now[key] == was.get(key)
        if not harmless:
            breaks.append(f"{at}: {key} is now {now[key]}")
    if was["type"] == "array" and was.get("items") != now.get("items"):
        breaks += input_breaks(was.get("items", {}), now.get("items", {}), f"{at}[]")
    if was["type"] == "object":
        old, new, others = was.get("properties", {}), now.get("properties", {}), was.get("additionalProperties", {})
        breaks += [f"{at}.{name}: now required" for name in now.get("required", []) if name not in required(was)]
        breaks += [f"{at}.{name}: lost" for name in old if name not in new]
        breaks += [it for name in new for it in input_breaks(old.get(name, others), new[name], f"{at}.{name}")]
        if others != now.get("additionalProperties", {}):
            breaks += input_breaks(others, now.get("additionalProperties", {}), f"{at}.*")
    return breaks


def thinned(was, now, at):
    breaks = []
    if "const" in was and "const" in now and was["const"] != now["const"]:
        breaks.append(f"{at}: can no longer be {was['const']}")
    if was["type"] == "string" and was.get("format", now.get("format")) != now.get("format"):
        breaks.append(f"{at}: no longer {was['format']}")
    if was["type"] == "array" and was.get("items"):
        breaks += output_breaks(was["items"], now.get("items", {}), f"{at}[]")
    if was["type"] == "object":
        new = now.get("properties", {})
        for name, field in was.get("properties", {}).items():
            if name not in new:
                breaks.append(f"{at}.{name}: lost")
                continue
            if name in required(was) and name not in required(now):
                breaks.append(f"{at}.{name}: may now be absent")
            breaks += output_breaks(field, new[name], f"{at}.{name}")
        if isinstance(values := was.get("additionalProperties"), dict) and values:
            breaks += output_breaks(values, now.get("additionalProperties", {}), f"{at}.*")
    return breaks


def required(form):
    return form.get("required", [])
