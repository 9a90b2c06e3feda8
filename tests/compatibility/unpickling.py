import io
import pickle

import numpy as np


class _Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        """The pickles were made under NumPy 2, whose own module names 1.26.0 does not know."""
        if np.__version__ == "1.26.0":
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def loads(data):
    return _Unpickler(io.BytesIO(data)).load()
