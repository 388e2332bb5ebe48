import subprocess
import sys

import pytest
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability

from sonar_localizer.errors import InputError
from sonar_localizer.files.bags import Bag, BagWriter, message_factory
from sonar_localizer.files.bags.messages import typestore


def write(folder, text, **options):
    with BagWriter(folder, **options) as writer:
        writer.write('/state', 1, message_factory('std_msgs/msg/String')(data=text))


def texts(folder):
    return [message.data for _, _, message in Bag(folder).messages(['/state'])]


def test_rosbags_reads_the_bag_by_its_own_definitions(tmp_path):
    with BagWriter(tmp_path / 'run') as writer:
        writer.write('/map', 0, message_factory('nav_msgs/msg/OccupancyGrid')())
        writer.write('/sonar', 1700000000.25, message_factory('sensor_msgs/msg/Range')(range=1.5))
    assert sorted(file.name for file in tmp_path.rglob('*')) == ['metadata.yaml', 'run', 'run.mcap']
    with AnyReader([tmp_path / 'run']) as reader:
        (grid, _, _), (sonar, time, data) = reader.messages()
        assert reader.deserialize(data, sonar.msgtype).range == 1.5
    assert time == 1700000000_250000000
    assert grid.ext.offered_qos_profiles[0].durability == QosDurability.TRANSIENT_LOCAL
    assert sonar.ext.offered_qos_profiles == []


def test_a_bag_is_overwritten_only_when_asked(tmp_path):
    write(tmp_path / 'run', 'first')
    with pytest.raises(InputError, match='exists already'):
        write(tmp_path / 'run', 'second')
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / 'run', overwrite=True):
        raise KeyboardInterrupt
    assert texts(tmp_path / 'run') == ['first']
    write(tmp_path / 'run', 'third', overwrite=True)
    assert texts(tmp_path / 'run') == ['third']


def test_omitted_fields_get_defaults_of_their_own():
    make = message_factory('nav_msgs/msg/Odometry')
    make().pose.covariance[0] = 1
    message = make(child_frame_id='base')
    assert (message.child_frame_id, message.header.frame_id) == ('base', '')
    assert message.pose.covariance.tolist() == [0] * 36
    assert message.pose.pose.orientation.w == 1
    with pytest.raises(TypeError, match='child_frame'):
        make(child_frame='base')


@pytest.mark.parametrize('name', ['visualization_msgs/msg/Marker', 'sensor_msgs/msg/JointState'])
def test_a_default_message_can_be_serialized(name):
    store = typestore('cdr')
    data = store.serialize_cdr(message_factory(name)(), name)
    assert store.deserialize_cdr(data, name).header.stamp.sec == 0


def test_rosbags_is_imported_only_for_bags():
    code = 'import sys, sonar_localizer.files; print("rosbags" in sys.modules)'
    assert subprocess.check_output([sys.executable, '-c', code], text=True) == 'False\n'
