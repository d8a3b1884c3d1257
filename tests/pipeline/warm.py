"""A stand-in for `python -m MODULE` that forks a process in which the libraries are loaded.

Imports take five sixths of a small Snakemake run and of its jobs. prvem itself is never preloaded,
so each run sees its own copy of the sources. A forked process dies with its stand-in, by SIGKILL.
"""

import atexit
import gc
import marshal
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from functools import cache
from importlib import import_module, invalidate_caches
from pathlib import Path

LIBRARIES = """numpy scipy.linalg scipy.sparse.linalg scipy.spatial scipy.special sympy shapely
pandas matplotlib.pyplot matplotlib.backends.backend_pdf matplot2tikz jinja2
jsonschema smart_open snakemake.cli snakemake.executors.local snakemake.report
matplotlib.backends.backend_agg psutil"""
STAND_IN = """#!{python} -IS
import _socket, array, marshal, os, sys
link = _socket.socket(_socket.AF_UNIX)
link.connect({address!r})
streams = (_socket.SOL_SOCKET, _socket.SCM_RIGHTS, array.array("i", [0, 1, 2]))
link.sendmsg([b"."], [streams])
link.sendall(marshal.dumps((sys.argv, os.getcwd(), dict(os.environ))))
code = link.recv(1)
os._exit(code[0] if code else 137)
"""


@cache
def python():
    """The path of the stand-in. Its server ends with this process."""
    folder = tempfile.TemporaryDirectory()
    file, address = Path(folder.name, "python"), f"{folder.name}/socket"
    if " " in sys.executable + folder.name:  # no good in a first line
        return sys.executable
    file.write_text(STAND_IN.format(python=sys.executable, address=address))
    file.chmod(0o755)
    environment = os.environ | {"PYTHONPATH": "", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    server = subprocess.Popen([sys.executable, "-P", __file__, address], env=environment, **pipes)
    assert server.stdout.readline() == b"ready\n"
    atexit.register(lambda: (server.communicate(), folder.cleanup()))
    return str(file)


def warm_up():
    """Fill the caches that the libraries build on first use."""
    import snakemake.cli
    import sympy
    from matplotlib.mathtext import MathTextParser

    snakemake.cli.get_argument_parser()
    MathTextParser("path").parse("$10^{-1}$")
    x, y = sympy.symbols("x y")
    sympy.cse(sympy.expand((x + y) ** 2).diff(x))


def serve(address):
    for name in LIBRARIES.split():
        import_module(name)
    warm_up()
    gc.freeze()
    listener = socket.create_server(address, family=socket.AF_UNIX)
    print("ready", flush=True)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as link:
            if not os.fork():
                try:
                    stand_in_for(link)
                finally:
                    os._exit(1)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def die_with(link):
    link.recv(1)
    os.killpg(0, signal.SIGKILL)


def stand_in_for(link):
    os.setsid()
    atexit._clear()
    for number, descriptor in enumerate(socket.recv_fds(link, 1, 3)[1]):
        os.dup2(descriptor, number)
        os.close(descriptor)
    (sys.executable, *arguments), folder, environment = marshal.load(link.makefile("rb"))
    threading.Thread(target=die_with, args=[link], daemon=True).start()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    invalidate_caches()
    sys.argv = arguments[arguments.index("-m") + 1 :]
    code = 0
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    except SystemExit as stop:
        if isinstance(code := stop.code or 0, str):
            print(code, file=sys.stderr)
            code = 1
    except BaseException:
        traceback.print_exc()
        code = 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    link.send(bytes([code]))


if __name__ == "__main__":
    serve(sys.argv[1])
