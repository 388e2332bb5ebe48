"""Every file that is read or written. Bags are in `files.bags`, which alone needs rosbags."""

from .maps import MapFile, read_map, write_map
from .outputs import output_file, output_folder
from .parameters import format_parameters, write_parameters
from .references import Reference, read_reference, write_reference
from .scans import read_scan
from .sections import read_parameters

__all__ = [
    'MapFile',
    'Reference',
    'format_parameters',
    'output_file',
    'output_folder',
    'read_map',
    'read_parameters',
    'read_reference',
    'read_scan',
    'write_map',
    'write_parameters',
    'write_reference',
]
