# The rules that fill the store. `name` ends in the digest of all that the file depends on, so times
# never matter. `update` keeps the file in place while a forced job computes it again.

import json

from prvem.pipeline.tidy import account


rule solve:
    """Solve on one mesh, at one order and viscosity, with each of an experiment's methods."""
    input:
        lambda wildcards: SESSION.stored_inputs(wildcards, ancient),
    output:
        update("results/store/solves/{name}.json"),
    log:
        "results/logs/solve/{name}.log",
    benchmark:
        "results/benchmarks/solve/{name}.tsv"
    priority: lambda wildcards: SESSION.needs(wildcards).mem_mb
    group:
        SESSION.group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: SESSION.needs(wildcards, attempt).mem_mb,
        runtime=lambda wildcards, attempt: SESSION.needs(wildcards, attempt).runtime,
        processors=1,
    params:
        order=SESSION.stored_order,
    shell:
        "python -m prvem.pipeline <<< {params.order:q} > {log:q} 2>&1"


use rule solve as mesh with:
    output:
        update("results/store/meshes/{name}.npz"),
    log:
        "results/logs/mesh/{name}.log",
    benchmark:
        "results/benchmarks/mesh/{name}.tsv"
    priority: lambda wildcards: 10**9 + SESSION.needs(wildcards).mem_mb
    group:
        "meshes"


rule prune:
    """Remove the meshes and solves that the configuration does not use."""
    log:
        "results/logs/prune.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        files=lambda wildcards: json.dumps([str(file) for file in SESSION.unused]),
        account=lambda wildcards: account(SESSION.unused),
    message:
        "Remove {params.account}"
    shell:
        "python -m prvem.pipeline.tidy <<< {params.files:q} > {log:q} 2>&1"
