# Data sets that a job has to make: simulations, psifr's samples and pinned downloads.


rule dataset__simulate:
    """Write a data set with known effects."""
    output:
        folder=directory(flow.results / "datasets/{simulation}"),
    log:
        flow.results / "logs/datasets/{simulation}.log",
    conda:
        "../envs/ieeg.yaml"
    threads: 1
    resources:
        mem_mb=memory(4000),
        runtime=minutes(60),
    params:
        step=flow.dataset_step("simulate"),
    script:
        "../scripts/datasets/simulate.py"


rule dataset__sample:
    """Copy a sample of real free recall from psifr."""
    output:
        table=flow.results / "datasets/samples/{dataset}/{file}",
    log:
        flow.results / "logs/datasets/samples/{dataset}.{file}.log",
    localrule: True
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(200),
        runtime=minutes(2),
    params:
        step=flow.dataset_step("sample"),
    script:
        "../scripts/datasets/sample.py"


rule dataset__download:
    """Fetch a pinned file on the login node, since compute nodes may have no network."""
    output:
        file=flow.results / "datasets/downloads/{dataset}/{file}",
    log:
        flow.results / "logs/datasets/downloads/{dataset}.{file}.log",
    localrule: True
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(200),
        runtime=minutes(10),
    params:
        step=flow.dataset_step("download"),
    script:
        "../scripts/datasets/download.py"


rule dataset__fetch:
    """Fetch all the pinned files of a public data set, on the login node."""
    output:
        folder=directory(flow.results / "datasets/downloads/{public}"),
    log:
        flow.results / "logs/datasets/downloads/{public}.log",
    localrule: True
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(200),
        runtime=minutes(60),
    params:
        step=flow.dataset_step("fetch"),
    script:
        "../scripts/datasets/fetch.py"


rule dataset__convert:
    """Convert a public data set into images, events tables and a run sheet."""
    input:
        raw=rules.dataset__fetch.output.folder,
    output:
        folder=directory(flow.results / "datasets/{public}"),
    log:
        flow.results / "logs/datasets/{public}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        step=flow.dataset_step("convert"),
    script:
        "../scripts/datasets/convert.py"
