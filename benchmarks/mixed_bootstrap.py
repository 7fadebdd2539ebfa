"""One refit of a parametric bootstrap at the paper's size, against lme4's bootMer.

The model is `within_feature` (2,250 trials, 18 terms), with the optimiser that the authors used.
bootMer hands back the outcomes it drew, and we refit those same outcomes. Times are per refit.
Its own refits sometimes stop short of the maximum, so the difference is from fresh, untimed fits.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Result, Skip, best_of
from mnemoflow.encoding.models import build_model
from mnemoflow.simulate.encoding.experiment import rank_table
from mnemoflow.stats.mixed import Crossed, fit_logistic, refit

REFITS = 4
NO_LME4 = 3
SCRIPT = f"""
if (!suppressMessages(require(lme4))) quit(status = {NO_LME4})
table <- as.matrix(read.table("data.txt"))
data <- data.frame(y = table[, 1], subject = factor(table[, 2]), item = factor(table[, 3]))
data$x <- table[, -(1:3)]
control <- glmerControl(optimizer = "bobyqa", optCtrl = list(maxfun = 100000))
formula <- y ~ 0 + x + (1 | subject) + (1 | item)
fit <- glmer(formula, data, binomial, control = control)
outcome <- function(model) getME(model, "y")
seconds <- system.time(boot <- bootMer(fit, outcome, nsim = {REFITS}, seed = 1))[["elapsed"]]
fresh <- t(apply(boot$t, 1, function(y) {{
  data$y <- y
  fixef(glmer(formula, data, binomial, control = control))
}}))
write.table(cbind(seconds, fresh, boot$t), "boot.txt", row.names = FALSE, col.names = FALSE)
"""


def run() -> Result:
    if not shutil.which("Rscript"):
        raise Skip("R is not installed (Debian: r-cran-lme4)")
    ranks = rank_table(25, 90, 0.2, 0, np.random.default_rng(0))
    model = build_model("within_feature", ranks, "published")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        columns = [model.outcome, model.subjects, model.items, model.design]
        np.savetxt(folder / "data.txt", np.column_stack(columns))
        (folder / "boot.R").write_text(SCRIPT)
        done = subprocess.run(["Rscript", "boot.R"], cwd=folder, capture_output=True, text=True)
        if done.returncode == NO_LME4:
            raise Skip("R has no lme4 (Debian: r-cran-lme4)")
        if done.returncode:
            raise RuntimeError(done.stderr)
        boot = np.loadtxt(folder / "boot.txt")
    seconds, theirs, outcomes = np.split(boot, [1, 1 + len(model.terms)], axis=1)

    groups = Crossed(model.subjects, model.items)
    fit = fit_logistic(model.design, model.outcome, groups)
    ours_s, ours = best_of(lambda: [refit(fit, model.design, groups, y) for y in outcomes])
    return Result(
        ours_s / REFITS, float(seconds[0, 0]) / REFITS, float(np.abs(ours - theirs).max())
    )
