"""Five analyses of episodic memory, from preprocessed data to figures.

The public Python interface is what each method's package lists in ``__all__``:
``mnemoflow.cmr``, ``.searchlight``, ``.eica``, ``.encoding`` and ``.reinstatement``, with
``mnemoflow.InputError``. Every other module is internal.
"""

from mnemoflow import _moved
from mnemoflow.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "__version__"]


_moved.install()
