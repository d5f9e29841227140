"""What to tell the user about a file that no reader knows, where it can be told what the file is."""

import re

from app.formats import text
from app.formats.auxiliary import model_table, recipe_table
from app.formats.coordinate_columns import COORDINATES
from app.formats.files import InputFile
from app.formats.table import columns_in

_BY_CONTENT = (
    (rb"\Z", "the file is empty"),
    (rb"PK\x03\x04.{0,2000}(?:\[Content_Types\]|opendocument)", "an office document; save a table as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an office document; save a table as CSV"),
    (
        rb"PK\x03\x04|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar",
        "an archive; unpack it first",
    ),
    (rb"\x1f\x8b\x08", "gzip inside gzip; gunzip it once"),
    (rb"%PDF|%!PS|\x89PNG|\xff\xd8\xff|GIF8", "a document or picture, which holds no data to import"),
    (rb"\x89HDF", "HDF5, which is not read; export miniSEED and StationXML from it"),
    (rb"version https://git-lfs", "a Git LFS pointer; fetch the file itself with `git lfs pull`"),
)
_BY_LINE = (
    (
        r"\s*(?:ZEROS|POLES)\s+\d+\s*$",
        "SAC poles and zeros, which are not read; use StationXML, RESP or GSE2",
    ),
    (r"WID1\s", "waveforms in GSE1.0, which is not read; convert them to GSE2 or miniSEED"),
    (r"MSG_TYPE\s+REQUEST", "an IMS request, which holds no data; import the reply"),
    (r"DATA_TYPE\s+\w", "an IMS message without waveforms, responses or a bulletin"),
)


def cause(file: InputFile) -> str | None:
    for magic, advice in _BY_CONTENT:
        if re.match(magic, file.head, re.DOTALL):
            return advice
    lines = text.head_lines(file)[:200]
    for start, advice in _BY_LINE:
        if any(re.match(start, line, re.IGNORECASE) for line in lines):
            return advice
    for columns, advice in (
        (model_table.COLUMNS, "a velocity model; name it with --model"),
        (recipe_table.COLUMNS, "a beam recipe, which is a setting and is not imported"),
        (
            COORDINATES,
            "a table of places, but of what? Head one column `station`, `mine`, or `time` for events",
        ),
    ):
        if columns_in(file, columns) >= {column.name for column in columns if column.required}:
            return advice
    return None
