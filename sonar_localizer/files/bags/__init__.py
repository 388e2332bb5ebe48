"""ROS bags, read and written without ROS. Importing this package imports rosbags."""

from .messages import Undecodable, message_factory
from .reader import Bag
from .writer import BagWriter

__all__ = ['Bag', 'BagWriter', 'Undecodable', 'message_factory']
