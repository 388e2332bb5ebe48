"""Computing with sets: intervals, contractors, separators, and a paver that makes boxes of them."""

from .constraints import Constraint, ForwardBackward, inverse_image
from .contractor import Contractor
from .image import ImageSet
from .interval import Interval
from .paver import pave
from .paving import Paving
from .polygon import Polygon
from .projection import product, project
from .rectangle import Rectangle
from .relaxed import relaxed_intersection
from .separator import Classifier, ContractorPair, Separation, Separator
from .shapes import Disk, Pie, Polar, RangeBearing, Ring, Sector
from .transform import minkowski_difference, minkowski_sum, reflect, set_to_set

__all__ = [
    'Classifier',
    'Constraint',
    'Contractor',
    'ContractorPair',
    'Disk',
    'ForwardBackward',
    'ImageSet',
    'Interval',
    'Paving',
    'Pie',
    'Polar',
    'Polygon',
    'RangeBearing',
    'Rectangle',
    'Ring',
    'Sector',
    'Separation',
    'Separator',
    'inverse_image',
    'minkowski_difference',
    'minkowski_sum',
    'pave',
    'product',
    'project',
    'reflect',
    'relaxed_intersection',
    'set_to_set',
]
