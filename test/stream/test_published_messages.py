import dataclasses
import json
import math

import numpy as np
import pytest
from stream_samples import MESSAGES, TYPES, settings

from sonar_localizer.files.bags import message_factory
from sonar_localizer.geometry import compose, from_frame, read_quaternion, to_frame, yaw_of
from sonar_localizer.stream import Outputs, record
from sonar_localizer.tracking import Echo, Estimate, Moment
from sonar_localizer.zones import Zone, Zones

FRAME = (4000.0, -2.0, 1.56)
NONE = np.empty((0, 2, 2))


def estimate_of(count=3, seed=0, **fields):
    """Disjoint boxes scattered over a lattice, a third of them inner."""
    cells = np.random.default_rng(seed).permutation(200 * 150)[:count]
    low = np.c_[cells // 150, cells % 150] * 0.05
    boxes = np.stack([low, low + 0.05], axis=-1)
    defaults = {
        'moment': Moment(12.5, 0.3, 0.06, (1.0, 2.0, -1.0)),
        'state': 'tracking',
        'frame': FRAME,
        'inner': boxes[: count // 3],
        'boundary': boxes[count // 3 :],
        'pose': (5.0, 6.0, 0.3),
        'covariance': np.diag([0.01, 0.04]),
    }
    return Estimate(**{**defaults, **fields})


LOST = estimate_of(state='lost', inner=NONE, boundary=NONE, pose=None, covariance=None)


def outputs(**values):
    return Outputs(message_factory, settings(**values))


def wire(message):
    """What a subscriber would get."""
    name = message.__msgtype__
    return TYPES.deserialize_cdr(TYPES.serialize_cdr(message, name), name)


def points_of(points):
    return np.array([(point.x, point.y) for point in points]).reshape(-1, 2)


def boxes_of(marker):
    corners = to_frame(FRAME, points_of(marker.points)).reshape(-1, 6, 2)
    return np.stack([corners.min(axis=1), corners.max(axis=1)], axis=-1)


def contained(boxes, others):
    low = others[None, :, :, 0] <= boxes[:, None, :, 0] + 1e-9
    return (low & (boxes[:, None, :, 1] <= others[None, :, :, 1] + 1e-9)).all(2).any(1).all()


def test_boxes_are_two_triangle_lists_in_the_map():
    estimate = estimate_of(30)
    inner, boundary = wire(outputs().boxes(estimate)).markers
    for marker, name in ((inner, 'inner'), (boundary, 'boundary')):
        assert (marker.ns, marker.type, marker.action) == (name, marker.TRIANGLE_LIST, marker.ADD)
        assert marker.header == MESSAGES.header(12.5, 'map')
        assert (marker.scale.x, marker.scale.z, marker.pose.orientation.w) == (1, 1, 1)
        assert boxes_of(marker) == pytest.approx(getattr(estimate, name))
        a, b, c = points_of(marker.points).reshape(-1, 3, 2).transpose(1, 2, 0)
        twice_areas = (b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]
        assert twice_areas == pytest.approx(0.05**2)  # Positive, so that they face upwards.


@pytest.mark.parametrize(('count', 'limit'), [(20_000, 1000), (500, 16), (101, 100)])
def test_capping_errs_outwards_for_the_set_and_inwards_for_inner(count, limit):
    estimate = estimate_of(count)
    inner, boundary = map(boxes_of, outputs(max_marker_boxes=limit).boxes(estimate).markers)
    assert limit / 4 < len(inner) + len(boundary) <= limit
    assert contained(estimate.boxes, np.concatenate([inner, boundary]))
    assert contained(inner, estimate.inner)


def test_an_empty_set_deletes_every_marker_with_a_frame():
    out = outputs()
    markers = wire(out.boxes(LOST)).markers + wire(out.readings(LOST)).markers
    drawn = out.boxes(estimate_of()).markers + out.readings(estimate_of()).markers
    assert {(m.action, m.header.frame_id) for m in markers} == {(markers[0].DELETE, 'map')}
    assert [(m.ns, m.id) for m in markers] == [(m.ns, m.id) for m in drawn]
    assert (out.pose(LOST), out.bounding_pose(LOST), out.correction(LOST)) == (None, None, None)
    assert wire(out.bounds(LOST)).polygon.points == []


def test_readings_are_drawn_where_they_were_and_coloured_by_agreement():
    good = Echo('a', (1.0, 2.0, math.pi / 2), 0.5, 1.0, 0.1, 1.05, True)
    echoes = (good, good._replace(expected=3.0), good._replace(expected=3.0, trusted=False))
    markers = wire(outputs().readings(estimate_of(echoes=echoes))).markers
    sectors, pies = ([m for m in markers if m.ns == ns] for ns in ('free_sectors', 'impact_pies'))
    assert len({dataclasses.astuple(marker.color) for marker in pies}) == 3
    assert pies[0].color.g > pies[0].color.r
    for marker, radii in ((sectors[0], {0.0, 0.9}), (pies[0], {0.9, 1.1})):
        x, y = (points_of(marker.points) - (1, 2)).T
        assert set(np.hypot(x, y).round(6)) == radii
        assert np.abs(np.arctan2(x, y)).max() == pytest.approx(0.25)


def test_the_range_of_headings_is_drawn_and_enclosed_by_the_bounding_pose():
    estimate = estimate_of(yaw_range=(3.0, 0.4))
    (fan,) = (m for m in wire(outputs().readings(estimate)).markers if m.ns == 'headings')
    x, y = (points_of(fan.points) - estimate.pose[:2]).T
    angles = np.arctan2(y, x)[np.hypot(x, y) > 0.1] % math.tau
    assert (angles.min(), angles.max()) == pytest.approx((2.6, 3.4))
    bounding = wire(outputs().bounding_pose(estimate)).pose
    assert bounding.pose.orientation.z == pytest.approx(math.sin(1.5))
    assert 3 * math.sqrt(bounding.covariance[35]) > 0.4


@pytest.mark.parametrize('count', [1, 2, 5, 300])
def test_the_bounding_ellipse_and_the_bounds_enclose_the_set(count):
    estimate = estimate_of(count, seed=count)
    boxes = estimate.boxes
    local = np.concatenate([boxes[:, [0, 1], [i, j]] for i in (0, 1) for j in (0, 1)])
    message = wire(outputs().bounding_pose(estimate)).pose
    (centre,) = points_of([message.pose.position])
    assert centre == pytest.approx(from_frame(FRAME, estimate.hull.mean(axis=1)))
    offsets, covariance = from_frame(FRAME, local) - centre, message.covariance.reshape(6, 6)
    sigmas = np.sqrt((offsets @ np.linalg.inv(covariance[:2, :2]) * offsets).sum(axis=1))
    assert 2.9 < sigmas.max() <= 3
    assert np.linalg.eigvalsh(covariance).min() > 0
    outline = to_frame(FRAME, points_of(wire(outputs().bounds(estimate)).polygon.points))
    for start, end in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        (x, y), (dx, dy) = (local - start).T, (end - start) / math.dist(start, end)
        assert 0 <= (dx * y - dy * x).min() < 0.01


def test_the_pose_has_the_estimates_covariance():
    message = wire(outputs().pose(estimate_of())).pose
    assert message.pose == MESSAGES.pose((5, 6, 0.3))
    assert message.covariance[[0, 7, 35]] == pytest.approx([0.01, 0.04, 0.0012], abs=1e-6)


def test_map_to_odom_puts_the_base_at_the_pose_and_is_post_dated():
    out = outputs(transform_tolerance=0.5, odom_frame_id='r1/odom')
    correction = out.correction(estimate_of())
    assert compose(correction.pose, (1, 2, -1)) == pytest.approx((5, 6, 0.3))
    (transform,) = wire(out.tf(correction, 20.0)).transforms
    assert transform == MESSAGES.transform(20.5, 'map', 'r1/odom', correction.pose)


def test_the_base_never_gets_two_parents():
    def blind(stamp):
        return estimate_of(moment=Moment(stamp, 0.3, 0.06))

    to_base = ('map', 'base_link', (5, 6, 0.3))
    assert outputs(odom_topic='').correction(blind(0)) == to_base
    out = outputs()
    assert [out.correction(blind(0)), out.correction(blind(5))] == [None, to_base]
    assert out.correction(estimate_of()).child == 'odom'
    assert out.correction(blind(20)) is None


def test_no_transform_while_searching_or_when_told_not_to():
    assert outputs().correction(estimate_of(state='searching')) is None
    assert outputs(tf_broadcast=False).correction(estimate_of()) is None


def test_the_record_is_plain_json():
    estimate = estimate_of(inner=NONE, boundary=np.array([[[1.0, 2.0], [3.0, 4.0]]]))
    assert json.loads(json.dumps(record(estimate))) == {
        'stamp': 12.5,
        'state': 'tracking',
        'pose': [5, 6, 0.3],
        'yaw_range': list(estimate.yaw_bounds),
        'covariance': estimate.pose_covariance.ravel().tolist(),
        'proven': True,
        'places': [],
        'error_radius': estimate.error_radius,
        'frame': list(FRAME),
        'inner': [],
        'boundary': [[1, 2, 3, 4]],
    }


@pytest.mark.parametrize(
    ('time', 'expected'), [(1.25, (1, 250_000_000)), (1.9999999999, (2, 0)), (-3.0, (0, 0))]
)
def test_stamps_are_always_valid(time, expected):
    stamp = MESSAGES.header(time, 'map').stamp
    assert (stamp.sec, stamp.nanosec) == expected


def test_a_set_that_is_not_proven_has_another_colour_and_a_search_shows_its_places():
    outputs, proven = Outputs(message_factory, settings()), estimate_of()
    sets = [
        outputs.boxes(item).markers for item in (proven, dataclasses.replace(proven, proven=False))
    ]
    assert all(one.color != other.color for one, other in zip(*sets, strict=True))
    searching = dataclasses.replace(
        proven, state='searching', places=((1.0, 2.0, 0.0), (7.0, 2.0, math.pi))
    )
    (places,) = [item for item in outputs.readings(searching).markers if item.ns == 'places']
    assert [point.x for point in places.points[::3]] == pytest.approx([1.5, 6.5])


@pytest.mark.parametrize('count', [1, 40])
def test_the_grid_marks_every_cell_that_the_set_touches_and_few_more(count):
    estimate = estimate_of(count)
    message = wire(outputs().message('set', estimate))
    info, boxes = message.info, estimate.boxes
    origin = *points_of([info.origin.position])[0], yaw_of(read_quaternion(info.origin.orientation))
    local = np.concatenate([boxes[:, [0, 1], [i, j]] for i in (0, 1) for j in (0, 1)])
    local += (np.tile(boxes.mean(axis=2), (4, 1)) - local) * 1e-6
    columns, rows = (to_frame(origin, from_frame(FRAME, local)) // info.resolution).astype(int).T
    assert (message.data.reshape(info.height, info.width)[rows, columns] == 100).all()
    assert set(message.data) == {0, 100} and max(info.width, info.height) <= 260
    assert np.count_nonzero(message.data) * info.resolution**2 < 10 * estimate.area
    assert not wire(outputs().message('set', LOST)).data.any()


def test_zones_reach_the_topics_the_markers_and_the_record():
    square = np.array([[-1, -1], [9, -1], [9, 9], [-1, 9]])
    shapes = {'hall': square, 'floor': 2 * square, 'pit': square + 12.1}
    zones = Zones(Zone.polygon(k, from_frame(FRAME, v), k == 'pit') for k, v in shapes.items())
    estimate = estimate_of(inner=NONE, boundary=np.array([[[0, 8.1], [0, 7.1]]]), zones=zones)
    names = 'zones', 'clearance', 'error_radius', 'steerable'
    inside, clearance, radius, steerable = (
        wire(outputs().message(n, estimate)).data for n in names
    )
    assert (inside, steerable) == ('hall\nfloor', True)
    assert 4.999 < clearance < 5 and 0 < radius - estimate.error_radius < 0.01
    lost = [wire(outputs().message(name, LOST)).data for name in names]
    assert lost == ['', 0, math.inf, False]
    drawn = [m.points for m in wire(outputs().readings(estimate)).markers if m.ns == 'zones']
    assert len(drawn[0]) == 16
    assert points_of(drawn[1])[::2] == pytest.approx(from_frame(FRAME, shapes['pit']))
    line = record(estimate)
    assert (line['zones'], line['clearance']) == (['hall', 'floor'], estimate.clearance)
    assert record(LOST)['error_radius'] is None
