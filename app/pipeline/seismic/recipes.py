"""An array's beam recipe: the user's own table, or the one that follows from its geometry."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy.orm import Session

from app.archive import holdings
from app.formats.auxiliary.recipe_table import BeamRow, read_recipe, write_recipe
from app.formats.files import InputFile
from app.formats.records import FormatError
from app.formats.times import SECOND_NS
from app.inventory.tables import Array
from app.pipeline.recordings import is_seismic, site_data
from app.runtime.errors import UserError
from app.runtime.settings import settings
from app.science.detection.recipe import default_recipe
from app.science.detection.records import Beam, Recording


def own(array: Array) -> list[Beam] | None:
    if array.recipe is None:
        return None
    return [Beam(**{**row, "elements": tuple(row["elements"])}) for row in array.recipe]


def in_use(session: Session, array: Array) -> Sequence[Beam]:
    """The default recipe depends on the channels that are recording: this is the one for the latest data."""
    if beams := own(array):
        return beams
    recording = latest_recording(session, array)
    return (
        default_recipe(recording.sensors, recording.sample_rate_hz, settings().detection) if recording else ()
    )


def latest_recording(session: Session, array: Array) -> Recording | None:
    extents = holdings.extents(session, [station.id for station in array.elements])
    ends = sorted(extent.end_ns for extent in extents if is_seismic(extent.stream.channel))
    if not ends:
        return None
    end_ns = ends[len(ends) // 2]
    return site_data(session, array, end_ns - 600 * SECOND_NS, end_ns).recording


def as_table(session: Session, array: Array) -> Iterator[str]:
    beams = in_use(session, array)
    if not beams:
        raise UserError(
            f"array {array.code} has no beams yet: they follow from the sample rate of its waveforms"
        )
    return write_recipe(BeamRow(**vars(beam)) for beam in beams)


def from_table(array: Array, path: Path) -> list[dict[str, Any]]:
    """The rows of a user's table, as the array stores them."""
    try:
        rows = read_recipe(InputFile(path))
    except FormatError as error:
        raise UserError(f"{path}: {error}") from None
    codes = {station.code for station in array.elements}
    for row in rows:
        if strangers := [code for code in row.elements if code not in codes]:
            raise UserError(
                f"{path}: beam {row.name} names {', '.join(strangers)}, not in array {array.code}"
            )
    return [{**vars(row), "elements": list(row.elements)} for row in rows]
