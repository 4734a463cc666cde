# The names that `__init__.py` imports on first use. Type checkers and editors read them here too.

from . import bench as bench
from . import check as check
from . import engine as engine
from . import findings as findings
from . import light as light
from . import probe as probe
from . import replay as replay
from . import simulation as simulation
from . import timing as timing
from . import trace as trace
from .bench import Bench as Bench
from .bench import Measurement as Measurement
from .check import check_capture as check_capture
from .check import check_trace as check_trace
from .probe import Probe as Probe
from .replay import Replay as Replay
from .simulation import simulate as simulate
from .timing import TimingChecker as TimingChecker
from .timing import Violation as Violation
from .trace import Trace as Trace
