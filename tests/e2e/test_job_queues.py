"""Debian's job queues, unchanged, each with a real worker; and redis-benchmark's default run."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest

from programs import PATIENCE_S, environment
from wire import eventually

JOBS = 20

RQ_JOBS = """
def square(number):
    return number * number
"""

RQ_CLIENT = """
import os, time, redis, rq
queue = rq.Queue(connection=redis.from_url(os.environ["REDIS_URL"]))
jobs = [queue.enqueue("jobs.square", number) for number in range(int(os.environ["JOBS"]))]
failing = queue.enqueue("jobs.square", "text")
while failing not in queue.failed_job_registry:
    time.sleep(0.01)
assert all(job.is_finished for job in jobs) and queue.finished_job_registry.count == len(jobs)
print([job.result for job in jobs])
"""

CELERY_JOBS = """
import os, celery
app = celery.Celery("jobs", broker=os.environ["REDIS_URL"], backend=os.environ["REDIS_URL"])

@app.task(acks_late=True)
def square(number):
    return number * number

@app.task
def gather(squares):
    return squares
"""

CELERY_CLIENT = """
import os, celery, jobs
print(celery.chord(map(jobs.square.s, range(int(os.environ["JOBS"]))))(jobs.gather.s()).get())
"""

SIDEKIQ_JOBS = """
require "sidekiq"
Sidekiq.options[:poll_interval_average] = 0.1

class Square
  include Sidekiq::Worker

  def perform(number)
    Sidekiq.redis { |redis| redis.hset("squares", number, number * number) }
  end
end
"""

SIDEKIQ_CLIENT = """
require "sidekiq/api"
require "./jobs"
count = Integer(ENV["JOBS"])
Square.perform_in(0.2, 0)
(1...count).each { |number| Square.perform_async(number) }
sleep 0.01 until Sidekiq.redis { |redis| redis.hlen("squares") } == count
abort "jobs are left" if Sidekiq::Queue.new.size + Sidekiq::ScheduledSet.new.size > 0
abort "the worker has no heartbeat" if Sidekiq::ProcessSet.new.size != 1
p Sidekiq.redis { |redis| redis.hmget("squares", *0...count) }.map(&:to_i)
"""


@contextlib.contextmanager
def running(command, log, **options):
    """A worker, which must end cleanly when it is asked to."""
    with log.open("wb") as output:
        worker = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True,
                                  **options)
    try:
        yield worker
        worker.terminate()
        assert worker.wait(PATIENCE_S) == 0
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(worker.pid, signal.SIGKILL)
        worker.wait()
        print(log.read_text())


@pytest.mark.parametrize("file, jobs, worker, client", [
    ("jobs.py", RQ_JOBS, ["/usr/bin/rq", "worker"], [sys.executable, "-c", RQ_CLIENT]),
    ("jobs.py", CELERY_JOBS,
     [sys.executable, "-m", "celery", "--app", "jobs", "worker", "--concurrency", "2"],
     [sys.executable, "-c", CELERY_CLIENT]),
    ("jobs.rb", SIDEKIQ_JOBS, ["sidekiq", "--require", "./jobs.rb", "--concurrency", "3"],
     ["ruby", "-e", SIDEKIQ_CLIENT]),
], ids=["RQ", "Celery", "Sidekiq"])
def test_a_worker_completes_jobs(daemon, connection, tmp_path, file, jobs, worker, client):
    (tmp_path / file).write_text(jobs)
    url = f"redis://127.0.0.1:{daemon.redis_port}/0"
    options = {"cwd": tmp_path,
               "env": environment({"REDIS_URL": url, "RQ_REDIS_URL": url, "JOBS": JOBS})}
    with running(worker, tmp_path / "worker.log", **options) as process:
        eventually(lambda: process.poll() is not None or int(connection.info()["blocked_clients"]))
        assert process.poll() is None
        done = subprocess.run(client, stdout=subprocess.PIPE, text=True, timeout=PATIENCE_S,
                              check=True, **options)
    assert done.stdout == f"{[number * number for number in range(JOBS)]}\n"


def test_redis_benchmark_completes_its_default_run(daemon):
    done = subprocess.run(
        ["redis-benchmark", "-h", "127.0.0.1", "-p", str(daemon.redis_port), "-n", "700", "--csv"],
        capture_output=True, text=True, timeout=PATIENCE_S, check=True)
    assert done.stderr == ""
    names = {line.split('"')[1].split()[0] for line in done.stdout.splitlines()}
    assert names >= {"SET", "LPUSH", "RPOP", "SADD", "HSET", "SPOP", "ZADD", "ZPOPMIN",
                     "LRANGE_600", "MSET"}
