"""Plain threads: closing them leaves nothing to run while the interpreter shuts down."""

import subprocess
import sys
import threading

from walkbound.engine.cluster.cluster import Reply, Threads

# Python ends a daemon thread that wants the GIL during shutdown. Inside one of Arrow's destructors,
# that aborts the process. Here the buffer is slow to free, and the shutdown slow enough to meet it.
FREED_LATE = """
import sys, time
import pyarrow as pa
from walkbound.engine.cluster.cluster import Threads

class Slow(bytearray):
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

cluster = Threads(1)
cluster.submit(0, lambda held=pa.py_buffer(Slow(8)): held.size)
print(cluster.next_reply().outcome)
cluster.close()
time.sleep(0.1)
sys.lingering = Slow()
"""


def test_a_finished_job_exits_cleanly_while_its_memory_is_slow_to_free():
    done = subprocess.run(
        [sys.executable, "-c", FREED_LATE], capture_output=True, text=True, timeout=60, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "8\n", "")


def test_closing_does_not_wait_for_a_running_call():
    cluster, started, released = Threads(1), threading.Event(), threading.Event()
    cluster.submit(7, lambda: started.set() or released.wait(30))
    assert started.wait(30)
    cluster.close()
    released.set()
    assert cluster.next_reply() == Reply(7, True)
