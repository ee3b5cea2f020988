from benchmarks.cli.main import main
from generator.support.process import tune_process

if __name__ == "__main__":
    tune_process()
    raise SystemExit(main())
