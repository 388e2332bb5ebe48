"""Computing with sets: separators, and a paver that turns them into boxes."""

from .paver import pave
from .paving import Paving
from .separator import Classifier, Separation, Separator, relaxed_intersection

__all__ = ['Classifier', 'Paving', 'Separation', 'Separator', 'pave', 'relaxed_intersection']
