"""Tests run side by side, where the idle threads of BLAS and OpenMP would spin against each other."""

import os

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
