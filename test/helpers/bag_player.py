"""Publish a bag over DDS with /clock, for machines that lack `ros2 bag`.

It takes the arguments that replay.launch.py gives to `ros2`, and no others.
"""

import argparse
import contextlib
import time
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock

from sonar_localizer.ros.interfaces import latched, message_class, reliable


def play(node, args):
    clock = node.create_publisher(Clock, '/clock', 1)
    with AnyReader([args.bag]) as reader:
        publishers = {
            item.topic: node.create_publisher(
                message_class(item.msgtype),
                item.topic,
                latched(1) if item.topic in ('/map', '/tf_static') else reliable(100),
            )
            for item in reader.connections
        }
        time.sleep(args.delay)
        while not publishers['/tf_static'].get_subscription_count():
            time.sleep(0.05)
        start, tick = time.monotonic(), reader.start_time

        def wait_for(stamp):
            time.sleep(
                max(start + (stamp - reader.start_time) / 1e9 / args.rate - time.monotonic(), 0)
            )

        for connection, stamp, data in reader.messages():
            while tick <= stamp:
                wait_for(tick)
                clock.publish(Clock(clock=Time(nanoseconds=tick).to_msg()))
                tick += round(1e9 * args.rate / args.clock)
            wait_for(stamp)
            publishers[connection.topic].publish(bytes(data))


if __name__ == '__main__':
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('command', choices=['bag'])
    parser.add_argument('verb', choices=['play'])
    parser.add_argument('bag', type=Path)
    parser.add_argument('--clock', type=float, default=100.0)
    parser.add_argument('--rate', type=float, default=1.0)
    parser.add_argument('--delay', type=float, default=0.0)
    parser.add_argument('--disable-keyboard-controls', action='store_true')
    arguments = parser.parse_args()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with contextlib.suppress(KeyboardInterrupt):
        play(rclpy.create_node('bag_player'), arguments)
    rclpy.try_shutdown()
