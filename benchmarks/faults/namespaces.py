"""Hosts on one Linux machine, each with a network and a disk of its own, joined by a bridge.

All of it lives in unnamed namespaces, which end with their processes. No interface is joined to the
machine's own network and no host has a default route, so no packet can leave.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..processes import Processes, wait_until

BRIDGE_ADDRESS = "10.77.0.254"
_UNSHARE = ["unshare", "--net", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
_OUTER_NETWORK = "WALKBOUND_OUTER_NETWORK"


def allowed() -> bool:
    if not all(map(shutil.which, ["unshare", "nsenter", "ip"])):
        return False
    probe = [*_UNSHARE, "ip", "link", "add", "one", "type", "veth", "peer", "name", "two"]
    return subprocess.run(probe, capture_output=True).returncode == 0


def can_delay() -> bool:
    tools = all(map(shutil.which, ["vde_switch", "wirefilter"]))
    return tools and os.access("/dev/net/tun", os.W_OK)


def enter_own(module: str) -> None:
    """Start this program again in new network and mount namespaces, unless it is in them."""
    network = os.readlink("/proc/self/ns/net")
    if os.environ.get(_OUTER_NETWORK, network) == network:
        command = [*_UNSHARE, sys.executable, "-m", module, *sys.argv[1:]]
        os.execvpe(command[0], command, os.environ | {_OUTER_NETWORK: network})
    run("ip link set lo up")


def run(command: str, *more: object) -> None:
    subprocess.run([*command.split(), *map(str, more)], check=True)


def make_bridge() -> None:
    run("ip link add bridge0 type bridge")
    run(f"ip address add {BRIDGE_ADDRESS}/24 dev bridge0")
    run("ip link set bridge0 up")


class Host:
    """`home` has the same path on every host, and is a different, empty disk on each."""

    def __init__(self, number: int, home: Path, processes: Processes) -> None:
        self.address, self._hardware = f"10.77.0.{number}", f"02:00:00:00:00:{number:02x}"
        self._number, self._home, self._processes = number, home, processes
        self._port = f"port{number}"
        script = 'mount -t tmpfs none "$0" && touch "$0/.ready" && exec sleep 7200'
        holder = processes.start(["unshare", "--net", "--mount", "sh", "-c", script, home])
        self._enter = f"nsenter --target {holder.pid} --net --mount"
        self.disk = Path(f"/proc/{holder.pid}/root{home}")  # its home, as seen from outside
        wait_until((self.disk / ".ready").exists, "a host")
        run(f"ip link add {self._port} type veth peer name eth0 netns {holder.pid}")
        run(f"ip link set {self._port} master bridge0 up")
        run(f"{self._enter} ip address add {self.address}/24 dev eth0")
        run(f"{self._enter} ip link set eth0 address {self._hardware} up")
        run(f"{self._enter} ip link set lo up")

    def introduce(self, other: "Host") -> None:
        """Without this, a failed ARP request would tell the host that the other is gone."""
        run(f"{self._enter} ip neighbour add {other.address} lladdr {other._hardware} dev eth0")

    def start(self, *command: object) -> subprocess.Popen:
        places = dict.fromkeys(["TMPDIR", "DASK_TEMPORARY_DIRECTORY"], self._home)
        return self._processes.start(
            [*self._enter.split(), "env", f"--chdir={self._home}", *command],
            WALKBOUND_CACHE_DIR=self._home / "cache",
            **places,
        )

    def cut_off(self) -> None:
        """Its packets vanish. Its link stays up, and no connection is closed."""
        run(f"ip link set {self._port} nomaster")

    def heal(self) -> None:
        run(f"ip link set {self._port} master bridge0")

    def delay(self, milliseconds: float) -> None:
        """Hold each packet on this host's link, in user space: not every kernel has netem."""
        near, far, own = (f"{name}{self._number}" for name in ("near", "far", "own"))
        run(f"ip link add {own} up type bridge")
        for tap, bridge in ((near, own), (far, "bridge0")):
            run(f"ip tuntap add {tap} mode tap")
            run(f"ip link set {tap} master {bridge} up")
        hub = self._processes.folder / f"hub{self._number}"
        # Both tools end when their input does.
        self._processes.start(["sh", "-c", f'sleep 7200 | vde_switch -x -t {near} -s "$0"', hub])
        wait_until((hub / "ctl").exists, "the hub")
        wire = f'sleep 7200 | wirefilter -v "$0":tap://{far} -d {milliseconds:g}'
        self._processes.start(["sh", "-c", wire, hub])
        state = ["ip", "link", "show", far]
        wait_until(lambda: b"LOWER_UP" in subprocess.check_output(state), "the wire")
        run(f"ip link set {self._port} master {own}")
        self._port = far
