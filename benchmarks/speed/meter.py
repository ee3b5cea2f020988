"""A script that runs a command, and prints its seconds, peak megabytes and CPU seconds.

Linux starts a process's peak memory at that of the process which made it. So the command is started from here, where
little is loaded.
"""

import os
import subprocess
import sys
import time


def main(command: list[str]) -> int:
    started, megabytes, cpu = time.perf_counter(), float("nan"), float("nan")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
            cpu = usage.ru_utime + usage.ru_stime
    print(time.perf_counter() - started, megabytes, cpu)
    return process.returncode


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
