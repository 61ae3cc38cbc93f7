"""Importing this runs one partition of each kind of job, which loads its modules and kernels."""

import gc
import io
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from walkbound.jobs.commands.main import execute

from . import jobs

with tempfile.TemporaryDirectory() as folder:
    jobs.write_inputs(Path(folder), partitions=1)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        for kind in jobs.KINDS:
            execute([str(word) for word in jobs.arguments(kind, folder, kind)])
gc.freeze()  # or each fork would copy every page that the collector walks
