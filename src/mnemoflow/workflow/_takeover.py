"""Put our rule for staleness in place of Snakemake's, and learn when a run starts and ends.

Snakemake offers neither: it always compares dates, and skips `onstart` in a module or under
`--no-hooks`. So this file, and no other, changes its internals. It leaves the user's own rules as
they are.
"""

import gc
import shlex
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

from snakemake.jobs import Reason
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.script import PythonScript
from snakemake_interface_executor_plugins.executors.real import RealExecutor

from mnemoflow.errors import InputError
from mnemoflow.workflow._warm import WarmStart
from mnemoflow.workflow.staleness import why_stale
from mnemoflow.workflow.triggers import step_params

_MARK = "_mnemoflow_listeners"
_TEMPORARY = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")


class Listener(Protocol):
    def deciding(self) -> AbstractContextManager[None]:
        """Around Snakemake's finding of the jobs that are due, whatever the command."""

    def running(self) -> AbstractContextManager[None]:
        """Around a run, dry or not. `deciding` happens inside it."""

    def reporting(self) -> AbstractContextManager[None]:
        """Around ``--report``. `deciding` happens inside it."""

    def deleting(self) -> AbstractContextManager[None]:
        """Around ``--delete-all-output``."""


def take_over(workflow: Any) -> dict[Path, Listener]:
    """Do so once. Returns the workflow's listeners by results folder, for the caller to add to."""
    if hasattr(workflow, _MARK):
        known: dict[Path, Listener] = getattr(workflow, _MARK)
        return known
    listeners: dict[Path, Listener] = {}
    setattr(workflow, _MARK, listeners)
    _require(workflow, "_build_dag", "execute", "delete_output", "create_report")
    build, execute = workflow._build_dag, workflow.execute
    report, delete = workflow.create_report, workflow.delete_output

    def build_dag() -> None:
        _judge_by_content(workflow)
        with _all_of(each.deciding() for each in listeners.values()), _collecting_no_garbage():
            build()

    def run(*args: Any, **options: Any) -> Any:
        with _all_of(each.running() for each in listeners.values()), _one_timer():
            return execute(*args, **options)

    def create_report(*args: Any, **options: Any) -> Any:
        with _all_of(each.reporting() for each in listeners.values()):
            return report(*args, **options)

    def delete_output(only_temp: bool = False, dryrun: bool = False) -> None:
        with _all_of(each.deleting() for each in listeners.values() if not (only_temp or dryrun)):
            delete(only_temp=only_temp, dryrun=dryrun)

    workflow._build_dag, workflow.execute = build_dag, run
    workflow.create_report, workflow.delete_output = create_report, delete_output
    _quote_interpreter()
    return listeners


@contextmanager
def _all_of(contexts: Iterable[AbstractContextManager[None]]) -> Iterator[None]:
    with ExitStack() as stack:
        for context in contexts:
            stack.enter_context(context)
        yield


@contextmanager
def _collecting_no_garbage() -> Iterator[None]:
    """Finding the jobs leaves little garbage, and looking for it takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.freeze()
            gc.enable()


@contextmanager
def _one_timer() -> Iterator[None]:
    """Keep the scheduler to one timer at a time.

    Each of its rounds sets a timer for another round, and each job that ends starts a further such
    chain. After a hundred jobs they take half a core, for as long as any job waits.
    """
    _require(JobScheduler, "_schedule_reevalutation")
    set_timer, pending = JobScheduler._schedule_reevalutation, threading.Lock()

    def set_if_none(self: Any, delay: int) -> None:
        def ring() -> None:
            pending.release()
            self._open_jobs.release()

        if pending.acquire(blocking=False):
            timer = threading.Timer(delay, ring)
            timer.daemon = True
            timer.start()

    JobScheduler._schedule_reevalutation = set_if_none  # type: ignore[method-assign]
    try:
        yield
    finally:
        JobScheduler._schedule_reevalutation = set_timer  # type: ignore[method-assign]


def _require(owner: Any, *names: str) -> None:
    if not all(hasattr(owner, name) for name in names):
        raise InputError(
            f"Snakemake {version('snakemake')} cannot be told which results are stale. "
            "Install the version in mnemoflow's uv.lock."
        )


def _judge_by_content(workflow: Any) -> None:
    dag = workflow.dag
    _require(dag, "_reason", "check_output_mtime")
    if workflow.is_main_process:  # On a cluster's node, the jobs have been chosen already.
        dag._reason = _Reasons()
    compare_dates = dag.check_output_mtime

    async def check_output_mtime(job: Any, outputs: Any) -> None:
        if not step_params(job.rule):  # Or an input that is dated ahead would fail our step.
            await compare_dates(job, outputs)

    dag.check_output_mtime = check_output_mtime


class _Reasons(dict[Any, Any]):
    def __missing__(self, job: Any) -> Any:
        is_ours = not job.is_group() and step_params(job.rule)
        return self.setdefault(job, _Verdict(job) if is_ours else Reason())


def _overruled(value: Callable[[], Any]) -> Any:
    return property(lambda self: value(), lambda self, ignored: None)


class _Verdict(Reason):
    """Why a job of ours runs. Being forced, or following a job that runs, still counts."""

    updated_input = _overruled(set)
    code_changed = input_changed = params_changed = _overruled(bool)
    no_metadata = outdated_metadata = _overruled(bool)

    def __init__(self, job: Any) -> None:
        super().__init__()
        self._job = job

    @cached_property
    def why(self) -> str | None:
        job = self._job
        return why_stale(job.rule, job.wildcards_dict or {}, job.input, job.output)

    def __bool__(self) -> bool:
        return super().__bool__() or (not self.finished and bool(self.why))

    def __str__(self) -> str:
        return vars(self).get("why") or str(super().__str__())

    def get_names(self) -> Iterator[str]:
        why = vars(self).get("why")
        yield from [why.partition(":")[0].lower()] if why else super().get_names()


def leave_out(workflow: Any, jobs: Iterable[Any]) -> None:
    """Take `jobs`, and all that follow them, out of this run, as ``--omit-from`` would."""
    dag = workflow.dag
    dag.omitfiles.update(path for job in jobs for path in job.output)
    dag.delete_omitfrom_jobs()


@contextmanager
def starting_warm(n_jobs: int) -> Iterator[None]:
    """Run our scripts through `_warm`, unless a job asks for a setting that only a shell gives."""
    warm, run_fresh = WarmStart(n_jobs), PythonScript.execute_script

    def run_warm(self: Any, fname: str, edit: bool = False) -> None:
        own_place = self.conda_env or self.container_img or self.env_modules or self.shadow_dir
        ours = isinstance(step := self.params.get("step"), dict) and "code" in step
        status = None
        if ours and self.threads == 1 and not own_place and self.bench_record is None:
            folder = self.resources.get("tmpdir")
            status = warm.run(fname, dict.fromkeys(_TEMPORARY, str(folder)) if folder else {})
        if status is None:
            run_fresh(self, fname, edit)
        elif status:
            raise subprocess.CalledProcessError(status, step["script"])

    PythonScript.execute_script = run_warm  # type: ignore[method-assign]
    try:
        yield
    finally:
        PythonScript.execute_script = run_fresh  # type: ignore[method-assign]
        warm.close()


def _quote_interpreter() -> None:
    """Snakemake puts Python's path into commands as it is, spaces and all."""
    plain, quoted = sys.executable, shlex.quote(sys.executable)
    if plain == quoted or hasattr(PythonScript._execute_cmd, "__wrapped__"):
        return
    run_script, job_command = PythonScript._execute_cmd, RealExecutor.format_job_exec

    @wraps(run_script)
    def run_quoted(self: Any, cmd: str, **values: Any) -> Any:
        return run_script(self, cmd.replace("{py_exec} ", "{py_exec:q} "), **values)

    def quoted_command(self: Any, job: Any) -> str:
        return str(job_command(self, job)).replace(f"{plain} -m ", f"{quoted} -m ")

    PythonScript._execute_cmd = run_quoted  # type: ignore[method-assign]
    RealExecutor.format_job_exec = quoted_command  # type: ignore[method-assign]
