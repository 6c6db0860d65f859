"""The steps and the events of a track as CSV files."""

import numpy as np

from jaxsee.environment.track import Track
from jaxsee.prediction.track_rates import TrackRates


def _csv(track: Track, seconds: np.ndarray, columns: dict[str, np.ndarray]) -> bytes:
    """Every cell is a time or a number, so none needs quotes or a guard."""
    times = np.datetime64(track.start, "ms") + np.rint(1000 * seconds).astype("m8[ms]")
    cells = [
        np.datetime_as_string(times, timezone="UTC"),
        np.char.mod("%.3f", seconds),
        *(np.char.mod("%.6g", np.asarray(values, float)) for values in columns.values()),
    ]
    rows = [("time_utc", "seconds", *columns), *zip(*cells, strict=True)]
    return "".join(",".join(row) + "\n" for row in rows).encode()


def steps_csv(rates: TrackRates) -> bytes:
    of_track = ("latitude_deg", "longitude_deg", "altitude_km", "cutoff_gv", "in_anomaly")
    of_rates = ("cosmic_rays_per_day", "trapped_per_day", "solar_per_day", "total_per_day")
    columns = {name: getattr(rates.track, name) for name in of_track}
    columns |= {name: getattr(rates, name) for name in of_rates}
    return _csv(rates.track, np.asarray(rates.track.seconds), columns)


def events_csv(track: Track, seconds: np.ndarray) -> bytes:
    """An event has the place of the step that it falls in."""
    steps = np.minimum(seconds // track.step_s, track.seconds.size - 1).astype(int)
    names = ("latitude_deg", "longitude_deg", "altitude_km", "in_anomaly")
    return _csv(track, seconds, {name: np.asarray(getattr(track, name))[steps] for name in names})
