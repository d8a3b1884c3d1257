# Meshes, solves and tables, for the paper's experiments (results/) and for the extensions
# (results/extensions/) alike.
#
# A parameter whose function takes `input` is left out of Snakemake's records. The descriptions
# are passed in that way, as they hold paths and limits that must not cause a rebuild.


wildcard_constraints:
    folder="results|results/extensions",


rule mesh:
    input:
        EPOCH,
    output:
        mesh="{folder}/meshes/{mesh,[A-Za-z0-9_-]+}.npz",
        counts="{folder}/.counts/{mesh}.json",
    log:
        "{folder}/logs/mesh/{mesh}.log",
    benchmark:
        "{folder}/benchmarks/mesh/{mesh}.tsv"
    priority: lambda wildcards: 10**9 + JOBS.mesh_needs(wildcards).mem_mb
    group:
        "meshes"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards: JOBS.mesh_needs(wildcards).mem_mb + JOBS.extra_mb,
        runtime=lambda wildcards: JOBS.mesh_needs(wildcards).runtime,
    params:
        digest=JOBS.mesh_digest,
        description=lambda wildcards, input: JOBS.mesh_description(wildcards),
    shell:
        "python -m prvem.pipeline mesh {output.mesh:q} {output.counts:q}"
        " <<< {params.description:q} > {log:q} 2>&1"


# `case` ends in a digest of the mesh, the problem and the code, so times never matter. The input
# is the mesh's small companion file, which lets a deleted mesh be restored without a new solve.
rule solve:
    input:
        ancient(JOBS.counts_file),
    output:
        "{folder}/solves/{experiment}/{case}.json",
    log:
        "{folder}/logs/solve/{experiment}/{case}.log",
    benchmark:
        "{folder}/benchmarks/solve/{experiment}/{case}.tsv"
    priority: lambda wildcards: JOBS.solve_needs(wildcards).mem_mb
    group:
        lambda wildcards: None if JOBS.solve_needs(wildcards).large else "small"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * JOBS.solve_needs(wildcards).mem_mb
        + JOBS.extra_mb,
        runtime=lambda wildcards, attempt: attempt * JOBS.solve_needs(wildcards).runtime,
        processors=1,
    params:
        description=lambda wildcards, input: JOBS.solve_description(wildcards),
    shell:
        "python -m prvem.pipeline solve {output:q} <<< {params.description:q} > {log:q} 2>&1"


use rule solve as control with:
    output:
        "{folder}/controls/{control}/{case}.json",
    log:
        "{folder}/logs/control/{control}/{case}.log",
    benchmark:
        "{folder}/benchmarks/control/{control}/{case}.tsv"


rule aggregate:
    input:
        JOBS.table_inputs,
        EPOCH,
    output:
        "{folder}/{table,errors|controls|measures}.csv",
    log:
        "{folder}/logs/aggregate/{table}.log",
    benchmark:
        "{folder}/benchmarks/aggregate/{table}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=100,
    params:
        digest=JOBS.table_digest,
        description=lambda wildcards, input: JOBS.table_description(wildcards),
    shell:
        "python -m prvem.pipeline table {wildcards.table} {output:q}"
        " <<< {params.description:q} > {log:q} 2>&1"
