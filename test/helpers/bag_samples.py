"""Bags of every kind with known contents, written by rosbags and not by the code under test."""

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

RANGE = 'sensor_msgs/msg/Range'
FLOAT = 'std_msgs/msg/Float64'
TOPICS = {'/compass': FLOAT, '/sonar': RANGE}
START = 1_700_000_000


def expected(numbers):
    """Message n is a range of n / 8 if n is even, and else a heading; it arrives at n / 4 s."""
    return [('/compass' if n % 2 else '/sonar', START + n / 4, n / 8) for n in numbers]


def contents(bag):
    whole, as_read = (
        [
            (topic, arrival, message.range if topic == '/sonar' else message.data)
            for topic, arrival, message in bag.messages(TOPICS, whole=is_whole)
        ]
        for is_whole in (True, False)
    )
    assert whole == as_read
    return whole


def write_ros2(folder, numbers, storage='MCAP', compression='NONE', distro='JAZZY'):
    """Return the file that holds the messages."""
    store = get_typestore(Stores[f'ROS2_{distro}'])
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    _write(writer, store, store.serialize_cdr, numbers, '/')
    return next(file for file in folder.iterdir() if file.name != 'metadata.yaml')


def write_ros1(file, numbers, compression=None):
    store = get_typestore(Stores.ROS1_NOETIC)
    writer = rosbag1.Writer(file)
    writer.chunk_threshold = 2000
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    _write(writer, store, store.serialize_ros1, numbers, '')
    return file


def _write(writer, store, serialize, numbers, slash):
    def make(type_name, **fields):
        names = dict(store.fielddefs[type_name][1])
        return store.types[type_name](**{name: fields.get(name, 0) for name in names})

    with writer:
        connections = {
            topic: writer.add_connection(slash + topic[1:], type_name, typestore=store)
            for topic, type_name in TOPICS.items()
        }
        stamp = make('builtin_interfaces/msg/Time', sec=START)
        header = make('std_msgs/msg/Header', stamp=stamp, frame_id='front')
        for topic, arrival, value in expected(numbers):
            message = make(TOPICS[topic], header=header, range=value, data=value)
            time = round(arrival * 4) * 250_000_000
            writer.write(connections[topic], time, serialize(message, TOPICS[topic]))
