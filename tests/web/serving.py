import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def serving(spec, *options):
    """Run `sampler serve` on a free port, and yield the address that it prints."""
    line = [sys.executable, "-m", "sampler", "serve", str(spec), "--port", "0", *map(str, options)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()
