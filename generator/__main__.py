import os

from generator.cli.main import main
from generator.support.process import tune_process

if __name__ == "__main__":
    tune_process()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no engine uses it, and its idle threads spin
    raise SystemExit(main())
