"""The sound that each event explains."""

from sqlalchemy import BigInteger, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.runtime.database import Base, Instant


class SoundArrival(Base):
    """A detection of phase I that an event explains. `catalog.sound` reads these with their detections.

    They are derived, and made anew whenever the event or the detections around it change.
    """

    __tablename__ = "sound_arrivals"

    event_id: Mapped[int] = mapped_column(ForeignKey("events.id", ondelete="CASCADE"), primary_key=True)
    # No foreign key, for the reason that arrivals have none.
    detection_id: Mapped[int] = mapped_column(BigInteger, primary_key=True, index=True)
    detection_time: Mapped[Instant] = mapped_column(index=True)
    window_start: Mapped[Instant] = mapped_column(index=True)  # of the work that made it
    distance_km: Mapped[float]
    backazimuth_residual_deg: Mapped[float | None]  # observed minus predicted
    celerity_km_s: Mapped[float | None]  # distance over travel time
    # The probability that the array's other signals from this direction would fit as well.
    chance: Mapped[float | None]
