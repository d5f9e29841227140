import io
import zipfile

import pytest

from app.formats import unknown
from app.formats.files import InputFile


def zipped(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, "content")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (b"", "empty"),
        (zipped("day.mseed"), "unpack"),
        (zipped("[Content_Types].xml"), "as CSV"),
        (b"XW01\n\nWID1  1998228 02 09 00 000     6000 GRB1\n", "GSE1.0"),
        (b"* a comment\nZEROS 3\nPOLES 2\n", "SAC poles and zeros"),
        (b"BEGIN IMS1.0\nMSG_TYPE request\n", "import the reply"),
        (b"depth_km,vp_km_s\n0,6\n", "--model"),
        (b"Stasjon;Lat;Lon\nBER;60,4;5,3\n", "`station`"),
    ],
)
def test_says_what_a_familiar_file_is(content, advice, tmp_path):
    (tmp_path / "file").write_bytes(content)
    assert advice in unknown.cause(InputFile(tmp_path / "file"))


def test_does_not_guess(tmp_path):
    (tmp_path / "file").write_text("Notes on the depth of the poles.\n")
    assert unknown.cause(InputFile(tmp_path / "file")) is None
