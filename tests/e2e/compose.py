"""Runs the services of a Compose file as plain processes, each on a host of its own.

This machine's programs stand for the images, and folders of the test's for the volumes.
"""

import contextlib
import json
import os
import re
import subprocess

import yaml

from hosts import Network
from programs import BIN, ROOT, environment

DOCKER = ROOT / "docker"


def _image_of(service):
    """The variables and the command line that a service's Dockerfile gives it."""
    if "build" not in service:
        return {}, [], []
    text = (DOCKER / service["build"]["context"] / service["build"]["dockerfile"]).read_text()
    steps = dict(re.findall(r"(?m)^(ENV|ENTRYPOINT|CMD) (.*)", text.replace("\\\n", " ")))
    return (dict(pair.split("=", 1) for pair in steps.get("ENV", "").split()),
            json.loads(steps.get("ENTRYPOINT", "[]")), json.loads(steps.get("CMD", "[]")))


class Service:
    def __init__(self, description, host, folder, variables):
        self.host, self.folder, self.process = host, folder, None
        folder.mkdir()
        self._mounts = {}
        for volume in [*description.get("volumes", []),
                       *(f"tmpfs:{path}" for path in description.get("tmpfs", []))]:
            source, target = volume.split(":")[:2]
            self._mounts[target] = (DOCKER if source.startswith(".") else folder) / source
            if not source.startswith("."):
                self._mounts[target].mkdir()
        settings, entry, command = _image_of(description)
        for name, value in description.get("environment", {}).items():
            settings[name] = re.sub(r"\$\{(\w+):\?.*?\}", lambda found: variables[found[1]], value)
        self._settings = {name: self._outside(value) for name, value in settings.items()}
        self._command = list(map(self._outside, entry + description.get("command", command)))
        self._working_folder = self._outside(description.get("working_dir", "")) or folder

    def _outside(self, text):
        """With the container's paths replaced by those that are mounted there."""
        pattern = "|".join(map(re.escape, self._mounts))
        return re.sub(rf"(?<![^=])({pattern})(?![^/])",
                      lambda found: str(self._mounts[found[1]]), text)

    def start(self):
        path = f"{BIN.resolve()}:{os.environ['PATH']}:/usr/sbin"
        with open(self.folder / "log", "a") as log:
            self.process = subprocess.Popen(
                [*self.host.prefix, *self._command], cwd=self._working_folder,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                env=environment({"PATH": path, "ONESEEK_THREADS": 1, **self._settings}))

    def kill(self):
        self.process.kill()
        self.process.wait()


@contextlib.contextmanager
def compose_up(file_name, folder, **variables):
    """Gives the services by name, and the host that stands for Docker's own."""
    project = yaml.safe_load((DOCKER / file_name).read_text())
    ((network_name, about),) = project["networks"].items()
    services = {}
    with Network(about["ipam"]["config"][0]["subnet"]) as network:
        try:
            for name, description in project["services"].items():
                for volume in description["volumes"]:
                    assert volume.startswith(".") or volume.split(":")[0] in project["volumes"]
                host = network.add_host(description["networks"][network_name]["ipv4_address"])
                service = Service(description, host, folder / name, variables)
                service.start()
                services[name] = service
            yield services, network.gateway
            ended = [name for name, each in services.items() if each.process.poll() is not None]
            assert ended == []
        finally:
            for name, service in services.items():
                service.kill()
                print(f"{name}:\n{(service.folder / 'log').read_text()[-4000:]}")
