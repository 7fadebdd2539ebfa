"""The course of one run: its lock, the check before the first job, and how it ends."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mnemoflow.errors import InputError, Problems, counted, messages_of
from mnemoflow.io import _checksums
from mnemoflow.provenance import _tidy, records
from mnemoflow.provenance._page_mark import PAGE, mark_page
from mnemoflow.workflow import (
    _failure,
    _takeover,
    _warm,
    brief,
    ending,
    folder,
    progress,
    staleness,
    startup,
)
from mnemoflow.workflow._lock import Lock
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.job import RESOLVED, units_digest
from mnemoflow.workflow.triggers import step_params

if TYPE_CHECKING:
    from mnemoflow.workflow.flow import Flow

_REPORT = "report__page"


class Run:
    """What Snakemake's main process does around its jobs."""

    def __init__(self, workflow: Any, flow: "Flow") -> None:
        self._workflow, self._flow, self._results = workflow, flow, flow.results
        self._config = workflow.config
        self._lock = Lock(flow.results)
        self._until_the_end = ExitStack()
        self._executing = self._reporting = self._started = self._ended = False
        self._progress: progress.Progress | None = None
        self.selected = list(flow.analyses)
        self._refused: dict[str, list[str]] = {}
        """The problems of each analysis that ``--keep-going`` went on without."""

    @cached_property
    def reported(self) -> dict[str, list[str]]:
        return self._flow.reported()

    def show_progress(self) -> None:
        self._progress = progress.show_compactly(self._workflow)

    @contextmanager
    def running(self) -> Iterator[None]:
        self._executing = True
        try:
            yield
        except Exception:
            self.explain_failure()
            raise
        else:
            if self._refused:
                self.explain_failure()
                sys.exit(1)
            self.announce()
        finally:
            self._until_the_end.close()
            self._lock.release()
            _checksums.save()

    @contextmanager
    def deciding(self) -> Iterator[None]:
        workflow, flow = self._workflow, self._flow
        with stopping_plainly(workflow):
            if self._writes and workflow.execution_settings.lock:
                self._lock.take()
            self._discover()
            for name in self.selected:
                if (records.steps_folder(self._results) / name).exists():
                    startup.take_checksums(workflow, flow.analyses[name])
            yield
            if workflow.dag_settings.allowed_rules:
                self._require_current_inputs()
            if self._reporting and (stale := sum(map(_is_stale, self._jobs()))):
                raise InputError(
                    f"{counted(stale, 'step')} must still run, so the report would not match the "
                    "config. Run without --report first."
                )
            if self._writes and (self._refused or self._jobs(due=True)) and not workflow.touch:
                self.start()
            if self._refused:
                _takeover.leave_out(workflow, self._blocked_jobs())
        _checksums.save()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        self._reporting = True
        yield

    @contextmanager
    def deleting(self) -> Iterator[None]:
        """Snakemake knows only the files that rules declare."""
        with stopping_plainly(self._workflow):
            self._lock.take()
            yield
            graph, names = records.Graph.load(self._results), set(map(_name, self._jobs()))
            steps = [record for record in graph.records if record["step"] in names]
            if _REPORT in names:
                names |= graph.superseded_by(steps)
            _tidy.delete_outputs(self._results, (r for r in graph.records if r["step"] in names))
            for name, analysis in self._flow.analyses.items():
                if f"{name}/analysis__check" in names:
                    analysis.plan_path.unlink(missing_ok=True)

    @property
    def _writes(self) -> bool:
        return self._executing and not self._workflow.dryrun

    @property
    def _keeps_going(self) -> bool:
        asked = self._writes and self._workflow.execution_settings.keep_going
        return bool(asked and not self._workflow.touch)

    def _jobs(self, *, due: bool = False) -> list[Any]:
        """Our jobs, less those that ``--until`` leaves out."""
        dag = self._workflow.dag
        wanted = dag.bfs(dag.dependencies, *dag.targetjobs)
        own = (j for j in wanted if (s := step_params(j.rule)) and s.results == self._results)
        return [job for job in own if not due or dag.needrun(job)]

    def _discover(self) -> None:
        """Find the data of the analyses that are named as targets, or else of all."""
        analyses = self._flow.analyses
        targets = set(map(self._analysis_named_by, self._workflow.dag_settings.targets))
        if targets and targets <= set(analyses):
            self.selected = [name for name in analyses if name in targets]
        self._for_each_analysis(_require_data)
        self.selected = [name for name in self.selected if name not in self._refused]

    def _analysis_named_by(self, target: str) -> str | None:
        """A workflow that has ours as a module may have renamed an analysis's rule."""
        inputs = self._workflow.get_rule(target).input if self._workflow.is_rule(target) else ()
        marks = (getattr(each, "analysis", None) for each in inputs if callable(each))
        return next((mark[1] for mark in marks if mark and mark[0] == self._results), None)

    def _for_each_analysis(self, act: Callable[[Analysis], None]) -> None:
        """Stop with all their problems at once or, if the run keeps going, note them."""
        problems = Problems()
        for name in self.selected:
            try:
                act(self._flow.analyses[name])
            except InputError as error:
                self._refused[name] = messages_of(error)
                for message in self._refused[name]:
                    problems.add(message)
        if not self._keeps_going:
            problems.raise_any()

    def start(self) -> None:
        """Check the inputs and ready the results folder, before the first job."""
        if self._started:
            return
        folder.prepare(self._results)
        if self._workflow.execution_settings.lock:
            self._lock.take()
        self._lock.sign()
        self._for_each_analysis(lambda each: startup.check_and_plan(self._workflow, [each]))
        self._started = True
        self._share_units()
        due = self._jobs(due=True)
        for job in due:
            self._save_edits(job)
        if any(_name(job) != _REPORT for job in due):
            mark_page(self._results)
        if self._executing and _warm.is_worthwhile(len(due)):
            self._until_the_end.enter_context(_takeover.starting_warm(len(due)))

    def _share_units(self) -> None:
        """Tell the jobs what was found, so that none trusts a plan that another run left."""
        told = self._config[RESOLVED]["units"]
        for name in self.selected:
            analysis = self._flow.analyses[name]
            if not analysis.product:
                told[name] = units_digest(analysis.units)
                if name in self._refused:  # Its subjects' jobs still need their units.
                    Plan(analysis.units, [], [], [], {}).save(analysis.plan_path)
            elif name not in self._refused and (plan := Plan.load(analysis.plan_path)):
                told[name] = units_digest(plan.units)

    def _save_edits(self, job: Any) -> None:
        with suppress(InputError):
            record = records.read_record(records.record_path(self._results, _name(job)))
            for path in _tidy.set_aside_edited(self._results, record):
                print(f"mnemoflow: an edited result is now {path}.", file=sys.stderr)

    def _blocked_jobs(self) -> list[Any]:
        """Of a refused analysis, only single subjects go on: no group may lose one in silence."""
        dag, jobs = self._workflow.dag, self._jobs()
        single = [job for job in jobs if "unit" in (job.wildcards_dict or ())]
        going_on = set(dag.bfs(dag.dependencies, *single))
        return [
            job
            for job in jobs
            if _name(job) == _REPORT or (_analysis(job) in self._refused and job not in going_on)
        ]

    def _require_current_inputs(self) -> None:
        """With ``--allowed-rules``, Snakemake takes what other rules once made as given."""
        jobs, graph = self._jobs(), records.Graph.load(self._results)
        made_now = set(map(_name, jobs))
        inputs = {records.name_in(self._results, Path(path)) for job in jobs for path in job.input}
        for record in graph.behind(sorted(inputs)):
            if record["step"] not in made_now:  # noqa: SIM102
                if why := staleness.why_record_is_stale(self._workflow, self._results, record):
                    raise InputError(
                        f"Step {record['step']} must run first. {why}. "
                        "Run again without --allowed-rules."
                    )

    def _is_first_to_end(self) -> bool:
        if self._progress:
            self._progress.finish()
        first, self._ended = not self._ended, True
        return first

    def announce(self) -> None:
        """End with the findings, unless they may be old."""
        workflow = self._workflow
        if not self._is_first_to_end() or not self._writes:
            return
        if workflow.remote_execution_settings.immediate_submit:
            return
        jobs = self._jobs()
        if workflow.touch and (stale := sum(map(_is_stale, jobs))):
            print(
                f"mnemoflow: dates do not count, so {counted(stale, 'step')} must still run. "
                "Run again without --touch.",
                file=sys.stderr,
            )
        elif _REPORT in map(_name, jobs):
            ending.print_findings(
                workflow, self._results, {n: self.reported[n] for n in self.selected}
            )

    def explain_failure(self) -> None:
        if not self._is_first_to_end() or not self._started:
            return
        failures = self._failures()
        page, shows_the_rest = self._results / PAGE, False
        messages = [text for texts in self._refused.values() for text in texts]
        messages += [t for t in folder.step_errors(self._results) if t not in "".join(messages)]
        with suppress(OSError):  # The disk may be full.
            shows_the_rest = self._keeps_going and self._report_the_rest(failures)
            if not shows_the_rest:
                mark_page(self._results, failures.values() or messages or ["See the logs."])
        if messages:
            text = brief.problems_text(messages, verbose=self._workflow.output_settings.verbose)
            print(f"\nmnemoflow: {text}", file=sys.stderr)
        if shows_the_rest:
            print(f"mnemoflow: {page} shows what finished, and what is missing.", file=sys.stderr)
        elif (self._results / "claims.tsv").exists():
            print(f"mnemoflow: {page} is from an earlier run, not this one.", file=sys.stderr)

    def _failures(self) -> dict[str, str]:
        """For the page: each analysis that did not finish, with the causes that are known."""
        dag = self._workflow.dag
        unfinished = {_analysis(job) for job in self._jobs(due=True) if not dag.finished(job)}
        return {
            name: _failure.why_missing(analysis, self._refused.get(name, ()))
            for name, analysis in self._flow.analyses.items()
            if name in self._refused or name in unfinished
        }

    def _report_the_rest(self, failures: dict[str, str]) -> bool:
        self.selected = []
        self.reported = {n: own for n, own in self._flow.reported().items() if n not in failures}
        rule = staleness.own_rule(self._workflow, self._results, _REPORT)
        return _failure.report_the_rest(rule, self._flow.root, self._config, failures)


def _name(job: Any) -> str:
    return records.step_name(job.rule.params.step.rule, job.wildcards_dict or {})


def _analysis(job: Any) -> str:
    return _name(job).partition("/")[0]


def _is_stale(job: Any) -> bool:
    return bool(staleness.why_stale(job.rule, job.wildcards_dict or {}, job.input, job.output))


def _require_data(analysis: Analysis) -> None:
    analysis.require_paths()
    if not analysis.units:
        raise InputError(f"analyses.{analysis.name}: its data set holds nothing to analyse.")


@contextmanager
def stopping_plainly(workflow: Any) -> Iterator[None]:
    """End without a traceback on a fault that the user can mend."""
    try:
        yield
    except InputError as error:
        text = brief.problems_text(messages_of(error), verbose=workflow.output_settings.verbose)
        sys.exit(f"mnemoflow: {text}")
    except OSError as error:
        sys.exit(f"mnemoflow: {error.filename or 'results'}: {error.strerror}.")
