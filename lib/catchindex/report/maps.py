"""The kinds of figure that need the sets' positions, and what a report says of them."""

import numpy as np

from catchindex.arrays import Floats, Integers
from catchindex.diagnostics.analysis import Analysis
from catchindex.methods.abundance.estimate import AbundanceEstimate
from catchindex.methods.projection import Projection
from catchindex.report.abundance import distance_unit
from catchindex.report.blocks import rounded
from catchindex.report.drawing import Drawn, require, require_model
from catchindex.report.figures import maps
from catchindex.report.prose import year_labels

# More places than this would hide each other, so they are pooled in squares.
MOST_PLACES = 2500
MOST_YEARS = 20


def _located(result: Analysis) -> tuple[maps.Frame, Floats]:
    """The map's axes, and each set's place on them: NaN where it has none, and with no jump at 180 degrees."""
    sets = result.estimate.sets
    has_any = sets.position is not None and np.isfinite(sets.position).all(axis=1).any()
    require(has_any, 'positions. Name them in [data], as position = { longitude = "Lon", latitude = "Lat" }')
    assert sets.position is not None and sets.coordinates
    points = np.where(np.isfinite(sets.position).all(axis=1, keepdims=True), sets.position, np.nan)
    if not sets.in_degrees:
        return maps.Frame(sets.coordinates.columns, False), points
    longitude, latitude = Projection(sets).centre
    points[:, 0] = (points[:, 0] - longitude + 180) % 360 - 180 + longitude
    return maps.Frame(sets.coordinates.columns, True, max(float(np.cos(np.radians(latitude))), 0.05)), points


def _with_fields(result: Analysis) -> AbundanceEstimate:
    estimate = result.estimate
    has_fields = isinstance(estimate, AbundanceEstimate) and estimate.plane
    require(has_fields, 'spatial fields. Give space, with method = "abundance"')
    require(estimate.has_index, "index")
    assert isinstance(estimate, AbundanceEstimate)
    return estimate


def _map(result: Analysis) -> Drawn:
    (frame, points), sets = _located(result), result.estimate.sets
    known = ~np.isnan(points[:, 0])
    place: Integers
    distinct, place = np.unique(points[known] @ np.array([1, 1j]), return_inverse=True)
    places, shows = np.column_stack([distinct.real, distinct.imag]), "Where the sets were made, and their catch rates"
    if is_pooled := len(places) > MOST_PLACES:
        place, places = frame.cells(points[known], 40)
    counts = np.bincount(place)
    cpue = np.bincount(place, (sets.catch / sets.effort)[known]) / counts
    shows += f", over all years{' and pooled in squares' * is_pooled}."
    shows += f" Sets with no usable position are not shown: {(~known).sum():,} of {len(known):,}." * (not known.all())
    return maps.sets_map(frame, places, counts, cpue, result.unit), shows, ""


def are_alike(one: Analysis, other: Analysis) -> bool:
    """Whether two series would give the same map of their sets."""
    a, b = one.estimate.sets, other.estimate.sets
    if a.position is None or b.position is None or (a.unit, one.simulated) != (b.unit, other.simulated):
        return False
    pairs = (a.position, b.position), (a.catch, b.catch), (a.effort, b.effort)
    return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


def _density(result: Analysis) -> Drawn:
    density = _with_fields(result).density
    years = result.index.dropna(subset="index")["year"].to_numpy()
    shown = years[np.unique(np.linspace(0, len(years) - 1, MOST_YEARS).round().astype(int))]
    by_year = {year: density[density["year"] == year] for year in shown}
    values = {year_labels(result).get(year, str(year)): cells["density"].to_numpy() for year, cells in by_year.items()}
    figure = maps.density_map(_located(result)[0], by_year[shown[0]][["x", "y"]].to_numpy(), values, result.unit)
    which = "each year" if len(shown) == len(years) else f"{len(shown)} of the {len(years)} years"
    return figure, f"Predicted CPUE in {which}, before the bias correction, on one log scale.", ""


def _residual_map(result: Analysis) -> Drawn:
    frame, points = _located(result)
    require_model(result)
    known = ~np.isnan(points[:, 0])
    cell = np.full(len(points), -1)
    cell[known], centres = frame.cells(points[known], 24)
    panels = {}
    for part, table in result.residuals().dropna(subset="quantile").groupby("part", sort=False):
        squares = table["quantile"].groupby(cell[table["set"].to_numpy(dtype=int)])
        scores = (squares.sum() / np.sqrt(squares.size())).drop(-1, errors="ignore")
        panels[f"{part.capitalize()} part" * result.estimate.model.is_delta] = centres[scores.index], scores.to_numpy()
    require(panels, "residual variation")
    shows = "The mean quantile residual in each square over all years, in standard errors."
    reading = "Red is more catch than the model expects. A patch of one colour is spatial pattern that it misses."
    return maps.residual_map(frame, points[known], panels), shows, reading


def _centre_of_gravity(result: Analysis) -> Drawn:
    estimate = _with_fields(result)
    centres = estimate.centre_of_gravity
    assert estimate.plane
    x, y = estimate.plane.projection.inverse(centres[["east", "north"]].mean().to_numpy()[None])[0]
    frame = _located(result)[0]
    mean = maps.place(x, y) if frame.in_degrees else f"{frame.names[0]} {rounded(x)}, {frame.names[1]} {rounded(y)}"
    shows = f"The centre of gravity of the predicted CPUE, with 95% limits, from its mean position ({mean})."
    reading = "A steady drift is a shift of the stock within the survey's area."
    return maps.centre_figure(centres, distance_unit(result)), shows, reading


def _mesh(result: Analysis) -> Drawn:
    plane = _with_fields(result).plane
    assert plane
    frame, points = _located(result)
    places = points if len(points) <= MOST_PLACES else frame.cells(points, 100)[1]
    figure = maps.mesh_map(frame, plane.projection.inverse(plane.mesh.vertices), plane.mesh.triangles, places)
    shows = f"The mesh of {len(plane.mesh.vertices):,} vertices, and the sets."
    return figure, shows, "A field cannot show a patch that is smaller than the triangles."


def shift(result: Analysis) -> str:
    """How far the centre of gravity moved from the first year to the last."""
    centres = _with_fields(result).centre_of_gravity
    if len(centres) < 2:
        return ""
    ends = centres.iloc[[0, -1]]
    moves = ends[["east", "north"]].diff().iloc[-1].to_numpy()
    errors = np.hypot(*ends[["east_se", "north_se"]].to_numpy())
    decimals = int(np.clip(1 - np.floor(np.log10(errors.max() or 1)), 0, 8))
    ways = ["east" if moves[0] > 0 else "west", "north" if moves[1] > 0 else "south"]
    east, north = (
        f"{abs(move):,.{decimals}f} {way} (SE {error:,.{decimals}f})"
        for move, way, error in zip(moves, ways, errors, strict=True)
    )
    first, last = (year_labels(result).get(year, year) for year in ends["year"])
    within = ", which chance could explain" * bool((np.abs(moves) < 1.96 * errors).all())
    return (
        f"From {first} to {last} the centre of gravity moved {east} and {north}, in {distance_unit(result)}{within}. "
        "These SEs take the two years as independent."
    )


KINDS = [_map, _density, _residual_map, _centre_of_gravity, _mesh]
