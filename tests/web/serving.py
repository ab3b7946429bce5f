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


def make_certificate(folder):
    """Writes a self-signed cert.pem and key.pem for the loopback address."""
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    request += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key.pem", "-out", "cert.pem"]
    subprocess.run(["openssl", *request], cwd=folder, check=True, capture_output=True)
