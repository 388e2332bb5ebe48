"""What a localized drive says of each parameter."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ..stream import Settings
from ..tracking import PROFILES, Model
from .compass import MOST_BOUND, CompassErrors, compass_findings, require_useful, tells_sense
from .drive import mirrored
from .findings import ADVISED_LENGTH, Finding, Findings, Undecided, margin_for
from .gyro import gyro_findings, gyro_windows, is_gyro
from .odometry import Windows, odometry_findings, speed_finding
from .rangers import radius_findings, ranger_findings
from .ranges import bare_finding, profile_finding, range_findings
from .sonars import ODD_SCALE, MapComparison, agreements, map_scale
from .survey import Survey

_NOTABLE_OFFSET = 0.06  # Metres. An offset that is farther from the other sonars' is printed.
_NOTABLE_SCALE = 0.03  # A range scale that is farther from 1 is printed.
_HAS_FRAME = ('imu', 'yaw_radians')  # The kinds of heading that `heading_frame` applies to.
_MOTION_BOUNDS = ('odometry_error', 'odometry_turn_error', 'odometry_drift', 'odometry_turn_drift')
_BOUNDS = (
    *('heading_error', 'gyro_drift', 'gyro_scale_error', *_MOTION_BOUNDS),
    *('range_error', 'outlier_burst', 'long_outlier_burst'),
)
_SLIPPED = 2.5  # A bound on the odometry that is this many times the profile's tells of a slip.
_SLIPS = (
    'the odometry slipped or jumped, so the set will be large with this {}; '
    'see --plot, and calibrate on a drive without that'
)
_TRUST_SEARCH = 'If true, the clear result of a search is taken as an initial pose is.'
_MOST_OF_IT = 0.9  # If a smaller share of the drive is used, that is worth a warning.
_WRONG_SCALE = (
    'wheels and sonars agree that the map is drawn {:.3f} times its true size; set its resolution '
    'to {:g} in place of {:g}, and calibrate again, as these parameters suit the map as it is'
)
_ODD_WHEELS = (
    'distances on the map are {:.2f} times what the wheels report; the file corrects the wheels, '
    "but if the map is from a plan, check that plan's scale"
)
_FURNISHED = (
    'the map lacks its furniture, so bare_map is set; '
    '--map-out would learn it, which gives a smaller set and a safer pose'
)
_TOO_STRAIGHT = (
    'the drive turns too little to tell which way the compass turns; '
    f'record {ADVISED_LENGTH:g} m or more, with turns both ways'
)


class Reversed(Undecided):
    """The compass turns the wrong way, and no parameter that is left to choose mends that."""

    def __init__(self) -> None:
        super().__init__(
            'the compass turns the wrong way, so no heading_offset can be right; check '
            'heading_type (compass_degrees runs clockwise), heading_frame (enu or ned), and '
            'whether the sensor is mounted upside down'
        )


@dataclass(frozen=True)
class Calibration:
    """The findings, and the measurements behind them."""

    survey: Survey
    length: float
    """Of the track, m."""
    margin: float
    groups: dict[str, Findings]
    """By their headings in the file."""
    essentials: dict[str, object]
    """The few parameters without which the localizer would not work at all."""
    sonars: dict[str, MapComparison]
    """How each sonar compares with the map, as it was recorded."""
    windows: Windows
    compass: CompassErrors | None
    is_reversed: bool
    warnings: list[str]
    map_resolution: float | None = None
    """That which the drive implies, if the map's own is wrong."""

    @property
    def used(self) -> float:
        """The share of the drive that was localized."""
        return float(self.survey.track.known.mean())

    @property
    def values(self) -> dict[str, object]:
        """Every parameter that was found."""
        return {name: item.value for group in self.groups.values() for name, item in group.items()}

    def with_cones(self, cones: Mapping[str, int]) -> Calibration:
        """Return the calibration with the `cones` into which the drive's scans were cut."""
        text = 'Each beam of its scan is a ranger of its own.'
        scans = {'Scans': {name: Finding(count, text) for name, count in cones.items()}}
        return replace(self, groups=self.groups | scans, essentials={**self.essentials, **cones})

    def widened(self, factor: float) -> Calibration:
        """Return the calibration with wider bounds, after a replay that lost the track."""

        def wider(item: Finding) -> Finding:
            text = f'{item.evidence} Then times {factor:g}, as a replay lost the track.'
            return Finding(round(item.value * factor, 3), text)

        groups = {
            heading: {name: wider(v) if name in _BOUNDS else v for name, v in group.items()}
            for heading, group in self.groups.items()
        }
        return replace(self, groups=groups)


def calibrate(survey: Survey, settings: Settings, stated: Mapping[str, object]) -> Calibration:
    """Turn a survey into parameters, or raise Undecided. `stated` are the user's own."""
    scans, track, profile = survey.scans, survey.track, PROFILES[survey.profile]
    grid = survey.grid
    if 'trusted_range' in stated:
        profile = replace(profile, trusted_range=settings.model.trusted_range)
    length = track.length(scans.drive.stamps)
    margin, windows = margin_for(length), Windows.of(scans, track)

    compass, heading, is_reversed = _heading(survey, windows, settings, stated, margin)
    motion = odometry_findings(scans, windows, margin) if scans.drive.has_odometry else {}
    motion['max_speed'] = speed_finding(scans, track, margin, settings.model.max_speed)
    if 'robot_radius' not in stated:
        motion |= radius_findings(scans, track, grid)
    corrected = agreements(scans.drive.sonars, survey.echoes, profile)
    poor = [name for name, agreement in corrected.items() if agreement.is_poor]
    numbers = [scans.drive.sonars.index(name) for name in poor]
    echoes, bare = survey.echoes.without(numbers), bare_finding(survey.furnished.without(numbers))
    if 'bare_map' in stated and not grid.furniture:
        bare = Finding(stated['bare_map'], f'As given. {bare.evidence}')
    ranges = {'profile': profile_finding(survey.echoes)}
    ranges |= range_findings(
        echoes, profile, margin, bare=bare.value, reach='trusted_range' not in stated
    )
    if profile.mirror_walls or stated.get('mirror_walls'):
        text = "The sonars' offsets below already allow for walls that the map draws too thick."
        ranges['wall_depth'] = Finding(0.0, text)
    uncorrected = survey.echoes._replace(range=survey.recorded)
    recorded = agreements(scans.drive.sonars, uncorrected, profile)
    rangers = ranger_findings(scans.drive, scans.corrections.sonars, settings)

    groups = {
        'Map': {'bare_map': bare},
        'Heading': heading,
        'Motion': motion,
        'Ranges': ranges,
        'Search': {'trust_search': Finding(stated.get('trust_search', True), _TRUST_SEARCH)},
        'Sonars': _sonar_findings(survey, settings, recorded, corrected),
        'Mounts, cones and reaches, in place of TF and the messages': rangers,
    }
    names = ('heading_frame', 'heading_offset')
    essentials = {name: heading[name].value for name in names if name in heading}
    essentials |= _outstanding(survey, settings) | ({'bare_map': True} if bare.value else {})
    essentials |= {name: rangers[name].value for name in survey.mended}
    trust = heading.get('heading_trust', Finding(settings.heading_trust)).value
    if trust != settings.heading_trust:
        essentials['heading_trust'] = trust
    warnings = [*_sensor_warnings(survey, corrected, heading | motion, profile)]
    if bare.value and not grid.furniture:
        warnings.append(_FURNISHED)
    if survey.overrules_start:
        warnings.append('the drive does not fit from the given start, so that was not used')
    if (used := track.known.mean()) < _MOST_OF_IT:
        warnings.append(
            f'only {used:.0%} of the drive fits the map, and the rest is left out; see --plot'
        )
    resolution = None
    if (scale := map_scale(scans.corrections)) != 1:
        resolution = float(f'{grid.resolution / scale:.4g}')
        warnings.append(_WRONG_SCALE.format(scale, resolution, grid.resolution))
    elif profile.mirror_walls and abs((wheels := scans.corrections.odometry.scale) - 1) > ODD_SCALE:
        warnings.append(_ODD_WHEELS.format(wheels))  # Such echoes tell their scale poorly.
    return Calibration(
        survey,
        length,
        margin,
        groups,
        essentials,
        recorded,
        windows,
        compass,
        is_reversed,
        warnings,
        resolution,
    )


def _sensor_warnings(
    survey: Survey, sonars: Mapping[str, MapComparison], found: Findings, profile: Model
) -> Iterator[str]:
    """Name the sensors that were mended, are switched off, or need very wide bounds."""
    yield from dict.fromkeys(survey.mended.values())
    poor = [name for name, sonar in sonars.items() if sonar.is_poor]
    for name in poor:
        yield (
            f'{name}: only {sonars[name].share:.0%} of its echoes agree with the map at any scale '
            'and offset, so it is switched off; check its mount and field_of_view'
        )
    if len(poor) == 2:
        yield f'{poor[0]} and {poor[1]} may be swapped'
    values = {name: finding.value for name, finding in found.items()}
    if (error := values.get('heading_error', 0)) > MOST_BOUND:
        yield f'as a bound, the compass needs a heading_error of {error} rad, so the set is large'
    limits = {name: _SLIPPED * getattr(profile, name) for name in _MOTION_BOUNDS}
    if wide := [name for name, limit in limits.items() if values.get(name, 0) > limit]:
        yield _SLIPS.format(' and '.join(wide))


def _heading(
    survey: Survey, wheels: Windows, settings: Settings, stated: Mapping[str, object], margin: float
) -> tuple[CompassErrors | None, Findings, bool]:
    """Return the compass's errors, its parameters, and whether it had to be turned round."""
    drive, track = survey.scans.drive, survey.track
    yaws = track.yaw + survey.grid.origin[2], track.yaw_sigma
    errors, other = (CompassErrors.of(way, *yaws) for way in (drive, mirrored(drive)))
    if not (errors and other):
        text = 'No compass was heard on this drive, so the map alone bounds the yaw.'
        return None, {'heading_topic': Finding('', text)}, False
    if not drive.has_odometry:
        require_useful(errors, other)
        if not tells_sense(other):
            raise Undecided(_TOO_STRAIGHT)
    findings: Findings = {}
    is_reversed = survey.is_mirrored
    if tells_sense(errors) and 2 * other.spread < errors.spread:
        drive, errors, other, is_reversed = mirrored(drive), other, errors, not is_reversed
    if is_reversed:
        if 'heading_frame' in stated or settings.heading_type not in _HAS_FRAME:
            raise Reversed
        findings['heading_frame'] = Finding('ned', 'Read as enu, it turns against the track.')
    trust = stated.get('heading_trust')
    gyro = gyro_windows(survey.scans, track)
    kind, steers = settings.heading_type, is_gyro(drive, gyro, wheels)
    findings |= compass_findings(drive, errors, other, margin, kind, trust, steers)
    if findings['heading_trust'].value == 'relative':
        findings |= gyro_findings(drive, gyro, margin)
    return errors, findings, is_reversed


def _sonar_findings(
    survey: Survey,
    settings: Settings,
    recorded: Mapping[str, MapComparison],
    corrected: Mapping[str, MapComparison],
) -> Findings:
    findings = {}
    for name, (scale, offset) in survey.scans.corrections.sonars.items():
        before, after = recorded[name], corrected[name]
        text = 'It had no trusted echo to compare.'
        if after.share is not None:
            text = (
                f'Of {after.compared} trusted echoes, {after.share:.0%} agree with the map when so '
                f'corrected; {before.share or 0:.0%} did as recorded.'
            )
        if after.is_poor:
            findings[f'sonars.{name}.enabled'] = Finding(False, text)
        else:
            (first, value), second = _on_top(settings, name, scale, offset).items()
            findings |= {first: Finding(value, text), second[0]: Finding(second[1])}
    return findings


def _outstanding(survey: Survey, settings: Settings) -> dict[str, object]:
    """Return the corrections of sonars that are far off. A shared offset is the walls' depth."""
    sonars = survey.scans.corrections.sonars
    common = statistics.median(offset for _, offset in sonars.values())
    values: dict[str, object] = {}
    for name, (scale, offset) in sonars.items():
        if abs(scale - 1) > _NOTABLE_SCALE:
            values |= _on_top(settings, name, scale, offset)
        elif abs(offset - common) > _NOTABLE_OFFSET:
            key = f'sonars.{name}.range_offset'
            values[key] = _on_top(settings, name, 1.0, offset - common)[key]
    return values


def _on_top(settings: Settings, name: str, scale: float, offset: float) -> dict[str, float]:
    """Return a sonar's parameters, with a correction after those that it was recorded with."""
    given = settings.sonar(name)
    return {
        f'sonars.{name}.range_scale': float(f'{given.range_scale * scale:.4g}'),
        f'sonars.{name}.range_offset': round(given.range_offset * scale + offset, 3) + 0.0,
    }
