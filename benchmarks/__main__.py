from benchmarks.cli.main import main
from generator.internal.shell import tune_process

if __name__ == "__main__":
    tune_process()
    raise SystemExit(main())
