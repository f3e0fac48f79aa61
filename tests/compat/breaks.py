"""What a release offered and this checkout does not, on purpose. CHANGELOG.md gives the upgrade step for each."""

import re

#: The label of a test's link whose target it then deletes.
TARGET_DELETED = "Its target is deleted"

DOCUMENTED = {
    "TileJSON's `legend` is text, and the object is `color_legend`": [
        r"/v1/op/(share|items\.tile)\.tilejson: output\.legend: .*",
        r"(Share|ItemsTile)TilejsonOutputLegend\w*",
    ],
}


def undocumented(breaks):
    patterns = [pattern for patterns in DOCUMENTED.values() for pattern in patterns]
    return [it for it in breaks if not any(re.fullmatch(pattern, it) for pattern in patterns)]


def upgraded(record):
    """A record as a release gave it, with the values that it is documented to have now."""
    if isinstance(record, list):
        return [upgraded(it) for it in record]
    if not isinstance(record, dict):
        return record
    record = {name: upgraded(value) for name, value in record.items()}
    # A link whose target was deleted used to stay `active`.
    if record.get("status") == "active" and record.get("label") == TARGET_DELETED:
        record["status"] = "target_gone"
    return record
