"""Where released pickles look for their classes."""

import sys

from ranktables.inference import intervals, results

for name, module in {"results": results, "measures": results, "shifts": intervals}.items():
    sys.modules[f"{__name__}.{name}"] = module
