"""Previews of the photos, PDFs and text that Pillow, ReportLab and editors save."""

import io

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps
from reportlab.pdfgen.canvas import Canvas
from saving import COLOUR

PHOTO = Image.fromarray(COLOUR.transpose(1, 2, 0)).resize((900, 600))


def listed(delivery):
    return {file["name"]: file for file in delivery.visit.call("share.browse").json()["files"]}


def preview(delivery, name, **fields):
    return delivery.visit.call("share.preview", asset_id=listed(delivery)[name]["asset_id"], **fields)


def picture(delivery, name, **fields):
    answer = preview(delivery, name, **fields)
    image = Image.open(io.BytesIO(answer.content))
    assert answer.headers["content-type"] == image.get_format_mimetype()
    return image


def assert_like(got, wanted):
    wanted = wanted.convert("RGB").resize(got.size)
    assert np.abs(np.asarray(got.convert("RGB"), int) - np.asarray(wanted)).mean() < 3


def test_a_photo_is_upright_and_keeps_none_of_its_metadata(share, job):
    for orientation in range(1, 9):
        exif = Image.Exif()
        exif[0x0112], exif[0x013B] = orientation, "private note"
        PHOTO.save(job / f"{orientation}.JPG", exif=exif, comment="private note", xmp=b"private note")
    delivery = share(job)
    for name, file in listed(delivery).items():
        upright, got = ImageOps.exif_transpose(Image.open(job / name)), picture(delivery, name, width=120)
        assert file["preview"] == "image" and got.size == (120, 120 * upright.height // upright.width)
        assert_like(got, upright)
        whole = preview(delivery, name, width=5000).content
        assert Image.open(io.BytesIO(whole)).size == upright.size and b"private" not in whole and b"Exif" not in whole


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.jpg", "RGB", {"progressive": True}),
        ("a.jpg", "L", {}),
        ("a.jpg", "CMYK", {}),
        ("a.jpg", "RGB", {"format": "PNG"}),
        ("a.png", "P", {}),
        ("a.webp", "RGB", {}),
        ("a.gif", "L", {}),
        ("a.bmp", "RGB", {}),
        ("a.tif", "RGB", {"compression": "tiff_lzw"}),
    ],
)
def test_each_kind_of_photo_is_shown(share, job, name, mode, options):
    PHOTO.convert(mode).save(job / name, **options)
    assert_like(picture(share(job / name), name, width=100), Image.open(job / name))


def test_transparency_stays_and_a_colour_profile_is_applied(share, job):
    Image.new("RGBA", (40, 40), (200, 0, 0, 0)).save(job / "clear.png")
    # sRGB with its red and blue changed about.
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    profile = profile.replace(b"rXYZ", b"swap").replace(b"bXYZ", b"rXYZ").replace(b"swap", b"bXYZ")
    Image.new("RGB", (40, 40), "red").save(job / "tagged.jpg", icc_profile=profile)
    delivery = share(job)
    assert picture(delivery, "clear.png").getpixel((5, 5))[3] == 0
    assert_like(picture(delivery, "tagged.jpg"), Image.new("RGB", (40, 40), "blue"))


def test_a_photo_of_200_megapixels_and_a_strip_fit_the_largest_side(share, job):
    Image.new("L", (16320, 12240), 99).save(job / "large.jpg")
    Image.new("L", (3, 9000), 99).save(job / "strip.png")
    delivery = share(job)
    assert picture(delivery, "large.jpg", width=9999).size == (2048, 1536)
    assert picture(delivery, "strip.png").size == (1, 2048)


def report(path, **options):
    canvas = Canvas(str(path), pagesize=(600, 800), **options)
    canvas.setFont("Helvetica-Bold", 80)
    canvas.drawString(50, 700, "Volumes")
    canvas.showPage()
    canvas.setPageSize((800, 400))
    canvas.setFillColorRGB(1, 0, 0)
    canvas.rect(0, 0, 400, 400, fill=True, stroke=False)
    canvas.save()
    return path


def test_a_pdf_is_shown_page_by_page(share, job):
    delivery = share(report(job / "report.pdf"))
    file = listed(delivery)["report.pdf"]
    assert (file["preview"], file["pages"]) == ("pdf", 2)
    first = np.asarray(picture(delivery, "report.pdf", width=300).convert("L"))
    assert first.shape == (400, 300) and (first[15:55, 25:200] < 80).mean() > 0.2 and first[70:].min() > 245
    second = picture(delivery, "report.pdf", page=2, width=200)
    assert second.size == (200, 100) and second.getpixel((150, 50))[1] > 245 and second.getpixel((50, 50))[1] < 10
    assert picture(delivery, "report.pdf", width=4000).size == (1536, 2048)
    assert "at most 2" in delivery.visit.refusal(422, "share.preview", asset_id=file["asset_id"], page=3)[0]["msg"]


def test_a_file_that_cannot_be_shown_says_why_and_harms_no_other(share, job):
    PHOTO.save(job / "good.jpg")
    report(job / "locked.pdf", encrypt="secret")
    (job / "cut.jpg").write_bytes((job / "good.jpg").read_bytes()[:3000])
    Image.new("1", (30000, 30000)).save(job / "bomb.png")
    for name, content in {"empty.pdf": b"", "empty.png": b"", "page.pdf": b"<html>", "cloud.las": b"LASF"}.items():
        (job / name).write_bytes(content)
    (job / "data.txt").write_bytes((job / "good.jpg").read_bytes())
    causes = {
        "locked.pdf": "password of its own",
        "cut.jpg": "cut short",
        "bomb.png": "too large",
        "empty.pdf": "not a PDF",
        "page.pdf": "not a PDF",
        "empty.png": "not an image",
        "cloud.las": "not a photo",
        "data.txt": "does not hold text",
    }
    delivery = share(job)
    files = listed(delivery)
    for name, cause in causes.items():
        assert cause in delivery.visit.refusal(400, "share.preview", asset_id=files[name]["asset_id"]), name
    assert files["locked.pdf"]["pages"] is None and any("locked.pdf" in warning for warning in delivery.warnings)
    assert_like(picture(delivery, "good.jpg"), PHOTO)


def test_text_comes_as_plain_utf8_and_only_its_start(share, job):
    text = "Punkt;Höhe\r\n1;400,0\r\n"
    for encoding in ("cp1252", "utf-8-sig", "utf-16"):
        (job / f"{encoding}.csv").write_bytes(text.encode(encoding))
    (job / "page.html").write_bytes(text.encode())
    (job / "README").write_bytes(text.encode())
    delivery = share(job)
    for name in listed(delivery):
        answer = preview(delivery, name)
        assert (answer.content, answer.headers["content-type"]) == (text.encode(), "text/plain; charset=utf-8")
        assert "x-preview-truncated" not in answer.headers
    (job / "long.log").write_text("€" * 400_000)
    answer = preview(share(job / "long.log"), "long.log")
    assert answer.text == "€" * (512 * 1024 // 3) and answer.headers["x-preview-truncated"] == "true"
