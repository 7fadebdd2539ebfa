"""Five analyses of episodic memory, from preprocessed data to figures.

Each method's package exports its stages, its settings and the arrays that they take:
``mnemoflow.cmr``, ``.searchlight``, ``.eica``, ``.encoding`` and ``.reinstatement``. Its module
``analysis`` holds the stages in order. Bad input raises ``mnemoflow.InputError``.
"""

from mnemoflow import _moved
from mnemoflow.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "__version__"]


_moved.install()
