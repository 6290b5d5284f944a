"""Phase-ordering kinetics: the continuum limit of the Ising model, and models A and B.

Every command of the `tdgl` program is a function here, whose keywords are its long options.
"""

from . import _commands, _core
from ._errors import InputError, ReplacedError, RunError, TdglWarning
from ._folders import load
from ._run import Run
from ._scenario import run
from ._simulation import Simulation

__version__: str = _core.VERSION

globals().update(_commands.FUNCTIONS)

__all__ = ["InputError", "ReplacedError", "Run", "RunError", "Simulation", "TdglWarning", "load", "run"]
__all__.extend(_commands.FUNCTIONS)
