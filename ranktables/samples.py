"""Where released pickles look for their classes."""

import sys

from ranktables.inference import intervals, measures, results

for name, module in {"results": results, "measures": measures, "shifts": intervals}.items():
    sys.modules[f"{__name__}.{name}"] = module
