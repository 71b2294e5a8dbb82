"""`python -m tests.support.dying_run N FOLDER`: a run killed as it is about to rename or remove its Nth file."""

import itertools
import os
import signal
import sys

from tests.support.projects import run_project

changes = itertools.count(1)


def kill_at_nth_change(event, arguments):
    is_ours = event in ("os.rename", "os.remove") and sys.argv[2] in str(arguments[0]) and os.path.lexists(arguments[0])
    if is_ours and next(changes) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)


sys.addaudithook(kill_at_nth_change)
run_project(sys.argv[2])
print(next(changes) - 1)
