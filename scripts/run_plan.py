#!/usr/bin/env python3
# /// script
# requires-python = ">=3.10"
# dependencies = ["dask[distributed]"]
# ///
"""Runs the tasks of `orogen plan` on Dask: on this machine, or on a scheduler's workers.

It keeps no state. A task that is done returns at once, so running it again resumes.
"""

import argparse
import graphlib
import json
import logging
import os
import subprocess
import sys
import uuid
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import distributed
from distributed import Client, Future, KilledWorker, LocalCluster


class PlanError(Exception):
    """A plan cannot be read, or one of its tasks has failed."""


@dataclass(frozen=True)
class Task:
    id: str
    needs: list[str]
    arguments: list[str]


def is_text_list(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def read_plan(path: Path) -> list[Task]:
    """Each task comes after those that it needs."""
    try:
        entries = json.loads(path.read_bytes())["tasks"]
        tasks = [Task(entry["id"], entry["needs"], entry["arguments"]) for entry in entries]
        if not all(isinstance(it.id, str) and is_text_list(it.needs) and is_text_list(it.arguments) for it in tasks):
            raise TypeError("ids, needs and arguments must be text")
        by_id = {task.id: task for task in tasks}
        if not tasks or len(by_id) < len(tasks):
            raise ValueError("it must have tasks, each with an id of its own")
        return [by_id[name] for name in graphlib.TopologicalSorter({it.id: it.needs for it in tasks}).static_order()]
    except OSError as error:
        raise PlanError(f"{path}: {error.strerror}") from error
    except KeyError as error:
        raise PlanError(f"{path}: it is no plan: it lacks {error}") from error
    except (ValueError, TypeError, RecursionError) as error:
        raise PlanError(f"{path}: it is no plan: {error}") from error


def run_task(run: str, name: str, command: list[str], *_needs: object) -> list[str]:
    """Runs on a worker, and returns what the task said, without its stages."""
    try:
        process = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    except OSError as error:
        raise PlanError(f"{name}: {command[0]}: {error.strerror}; --orogen says where it is") from None
    lines = [line for line in process.stderr.decode(errors="replace").splitlines() if not line.endswith("...")]
    if process.returncode != 0:
        cause = lines[-1].removeprefix("error: ") if process.returncode == 1 and lines else ""
        message = f"{name}: {cause or f'it ended with status {process.returncode}'}"
        distributed.get_worker().log_event(run, message)
        raise PlanError(message)
    return lines or [f"{name}: done"]


def run_plan(client: Client, tasks: list[Task], program: str, retries: int) -> None:
    # A scheduler remembers keys, and other runs may share it.
    run, futures = uuid.uuid4().hex, dict[str, "Future[list[str]]"]()
    client.subscribe_topic(run, lambda event: print(f"a try failed: {event[1]}", file=sys.stderr))
    for task in tasks:
        arguments = (run, task.id, [program, *task.arguments], *(futures[need] for need in task.needs))
        futures[task.id] = client.submit(run_task, *arguments, key=f"{task.id}-{run}", retries=retries)

    said = set[str]()
    for count, future in enumerate(distributed.as_completed(futures.values()), 1):
        *notes, outcome = future.result()
        # Parts that share a source have the same warnings.
        for note in notes:
            if note not in said:
                said.add(note)
                print(note, file=sys.stderr)
        print(f"[{count}/{len(tasks)}] {outcome}", file=sys.stderr)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, metavar="FOLDER", help="the plan's work folder, or its plan.json")
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="such as tcp://head:8786 (default: a local cluster)")
    cluster.add_argument("--workers", type=int, default=2, metavar="N", help="of the local cluster (default: 2)")
    parser.add_argument("--retries", type=int, default=2, metavar="N", help="for a task that fails (default: 2)")
    parser.add_argument("--orogen", default="orogen", metavar="PATH", help="the program, as the workers find it")
    arguments = parser.parse_args()
    if arguments.workers < 1 or arguments.retries < 0:
        parser.error("--workers must be at least 1, and --retries at least 0")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    program = os.path.abspath(arguments.orogen) if os.path.dirname(arguments.orogen) else arguments.orogen
    try:
        tasks = read_plan(arguments.work / "plan.json" if arguments.work.is_dir() else arguments.work)
        with ExitStack() as stack:
            cluster = arguments.scheduler or stack.enter_context(
                # Each task uses every core, and keeps to its own --memory.
                LocalCluster(
                    n_workers=arguments.workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    silence_logs=logging.CRITICAL,
                )
            )
            client = stack.enter_context(Client(cluster))
            if not client.nthreads():
                print("waiting for a worker", file=sys.stderr)
            run_plan(client, tasks, program, arguments.retries)
    except (PlanError, KilledWorker, OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted; the same command resumes", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
