"""What a PDF keeps on a layer that is off is not in its preview."""

import io
import struct
import zlib

import pytest
from PIL import Image

ON, OFF, FOR_PRINT, MEMBERSHIP, LOOK = (f"{number} 0 R" for number in range(5, 10))
CONFIGURATION = f"/OFF[{OFF}]/AS[<</Event/View/Category[/View]/OCGs[{FOR_PRINT}]>>]"
#: The entries of a membership dictionary, and whether it shows.
MEMBERSHIPS = {
    f"/OCGs {OFF}": False,
    f"/OCGs[{ON} {OFF}]": True,
    f"/OCGs[{ON} {OFF}]/P/AllOn": False,
    f"/OCGs[{ON} {FOR_PRINT}]/P/AllOn": False,
    f"/OCGs[{ON} {OFF}]/P/AnyOff": True,
    f"/OCGs[{ON} {OFF}]/P/AllOff": False,
    f"/OCGs[{FOR_PRINT}]/P/AllOff": True,
    f"/OCGs[{ON}]/VE[/And {ON}[/Not {ON}]]": False,
    f"/OCGs[{OFF}]/VE[/Or {OFF}[/Not {OFF}]]": True,
}


def stream(content, keys=""):
    return f"<<{keys}/Length {len(content)}>>\nstream\n{content}\nendstream"


def objects(part, layer, membership="", configuration=CONFIGURATION, flags=4):
    """A page whose left half is always black. Its right half is too if `part` is drawn."""
    right, form = "50 0 50 100 re f", "/Subtype/Form/BBox[50 0 100 100]"
    markup = f"<</Subtype/Square/F {flags}/OC {layer}/Rect[50 0 100 100]/AP<</N {LOOK}>>>>"
    marked, properties = f"/OC/L BDC {right} EMC", f"/Resources<</Properties<</L {layer}>>>>"
    calls_form = f"/Resources<</XObject<</X {LOOK}>>>>"
    page, content, look = {
        "annotation": ("/Annots[10 0 R]", "", stream(right, form)),
        "inline annotation": (f"/Annots[{markup}]", "", stream(right, form)),
        "content": (properties, marked, "null"),
        "form": (calls_form, "/X Do", stream(right, f"{form}/OC {layer}")),
        "content of a form": (calls_form, "/X Do", stream(marked, form + properties)),
    }[part]
    return [
        f"<</Type/Catalog/Pages 2 0 R/OCProperties<</OCGs[{ON} {OFF} {FOR_PRINT}]/D<<{configuration}>>>>>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 100 100]/Contents 4 0 R{page}>>",
        stream(f"0 0 50 100 re f {content}"),
        "<</Type/OCG/Name(plan)>>",
        "<</Type/OCG/Name(internal)>>",
        "<</Type/OCG/Name(print)/Usage<</View<</ViewState/OFF>>>>>>",
        f"<</Type/OCMD{membership}>>",
        look,
        markup,
    ]


def without_table(texts):
    body = "".join(f"{number} 0 obj\n{text}\nendobj\n" for number, text in enumerate(texts, 1))
    return f"%PDF-1.7\n{body}trailer<</Root 1 0 R>>\n"


def with_table(texts):
    body = without_table(texts).partition("trailer")[0]
    offsets = [body.index(f"\n{number} 0 obj") + 1 for number in range(1, len(texts) + 1)]
    rows = "".join(f"{offset:010} 00000 n \n" for offset in offsets)
    return (
        f"{body}xref\n1 {len(texts)}\n{rows}trailer<</Root 1 0 R/Size {len(texts) + 1}>>\nstartxref\n{len(body)}\n%%EOF"
    )


def with_wrong_offsets(texts):
    return with_table(texts).replace("\n", "\n%A line that a mail program added\n", 1)


def compressed(texts):
    """As PDF 1.5 writers save it: the dictionaries in an object stream, and the table in a stream too."""
    body, index, packed, rows = "%PDF-1.7\n", [], "", b""
    container = len(texts) + 1
    for number, text in enumerate(texts, 1):
        if text.endswith("endstream"):
            rows += struct.pack(">BHH", 1, len(body), 0)
            body += f"{number} 0 obj\n{text}\nendobj\n"
        else:
            rows += struct.pack(">BHH", 2, container, len(index))
            index.append(f"{number} {len(packed)} ")
            packed += f"{text}\n"
    head = "".join(index)
    rows += struct.pack(">BHH", 1, len(body), 0)
    keys = f"/Type/ObjStm/N {len(index)}/First {len(head)}/Filter/FlateDecode"
    body += f"{container} 0 obj\n{stream(zlib.compress((head + packed).encode()).decode('latin-1'), keys)}\nendobj\n"
    keys = f"/Type/XRef/Root 1 0 R/Size {container + 2}/Index[1 {container}]/W[1 2 2]"
    return f"{body}{container + 1} 0 obj\n{stream(rows.decode('latin-1'), keys)}\nendobj\nstartxref\n{len(body)}\n%%EOF"


def assert_shown(share, job, cases):
    """Each case is a PDF's text, and whether its right half is drawn."""
    for number, (text, _) in enumerate(cases):
        (job / f"{number}.pdf").write_text(text, "latin-1", newline="")
    visit = share(job).visit
    for file, (text, is_shown) in zip(visit.call("share.browse").json()["files"], cases, strict=True):
        picture = Image.open(io.BytesIO(visit.call("share.preview", asset_id=file["asset_id"], width=40).content))
        assert [picture.convert("L").getpixel((x, 20)) < 128 for x in (10, 30)] == [True, is_shown], text


@pytest.mark.parametrize("part", ["annotation", "inline annotation", "content", "form", "content of a form"])
def test_a_part_is_drawn_only_if_its_layer_is_on(share, job, part):
    cases = [(objects(part, layer), layer == ON) for layer in (ON, OFF, FOR_PRINT)]
    cases += [(objects(part, layer, configuration=f"/BaseState/OFF/ON[{ON}]"), layer == ON) for layer in (ON, OFF)]
    for entries, is_shown in MEMBERSHIPS.items():
        cases += [(objects(part, MEMBERSHIP, entries), is_shown), (objects(part, f"<</Type/OCMD{entries}>>"), is_shown)]
    assert_shown(share, job, [(with_table(texts), is_shown) for texts, is_shown in cases])


@pytest.mark.parametrize("saved", [compressed, without_table, with_wrong_offsets])
def test_however_the_file_is_saved(share, job, saved):
    parts = ["annotation", "inline annotation", "content"]
    cases = [(saved(objects(part, layer)), layer == ON) for part in parts for layer in (ON, OFF, FOR_PRINT)]
    assert_shown(share, job, cases)


def test_an_annotation_that_is_flagged_as_hidden_or_not_for_viewing_is_not_drawn(share, job):
    assert_shown(share, job, [(with_table(objects("annotation", ON, flags=flags)), flags == 0) for flags in (0, 2, 36)])
