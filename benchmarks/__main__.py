from benchmarks.cli.main import main
from generator.tuning import tune_process

if __name__ == "__main__":
    tune_process()
    raise SystemExit(main())
