# The studies that go beyond the paper. The experiments of config/extensions.yaml are solved by the
# rules in solve.smk.

import json

from prvem.pipeline.studies.cases import Flows

FLOWS = Flows(EXTENSIONS)


rule flow:
    output:
        "results/extensions/flows/{flow}.json",
        "results/extensions/flows/{flow}.npz",
    log:
        "results/extensions/logs/flow/{flow}.log",
    benchmark:
        "results/extensions/benchmarks/flow/{flow}.tsv"
    priority: 10**6
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards: FLOWS.needs(wildcards).mem_mb,
        runtime=lambda wildcards: FLOWS.needs(wildcards).runtime,
    params:
        description=lambda wildcards, input: FLOWS.job(wildcards),
    shell:
        "python -m prvem.pipeline.studies.measure {output:q} <<< {params.description:q} > {log:q} 2>&1"


rule studies:
    input:
        "results/extensions/errors.csv",
        "results/extensions/measures.csv",
        fields=lambda wildcards: FLOWS.files(".npz"),
        flows=lambda wildcards: FLOWS.files(".json"),
        report="results/report.html",
    output:
        directory("results/extensions/tex"),
        "results/extensions/audit.csv",
        "results/extensions/audit.md",
        "results/extensions/claims.csv",
        "results/extensions/report.html",
        "results/extensions/summary.txt",
    log:
        "results/extensions/logs/studies.log",
    benchmark:
        "results/extensions/benchmarks/studies/studies.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=lambda wildcards: [
            DRAWING,
            REPORTING,
            digest("pipeline/studies", ROOT / "paper" / "references.csv"),
        ],
        root=lambda wildcards, input: ROOT,
        flows=lambda wildcards: json.dumps(FLOWS.files(".json")),
    shell:
        "python -m prvem.pipeline.studies.publish {params.root:q} results/extensions {input.report:q}"
        " <<< {params.flows:q} > {log:q} 2>&1"


use rule verdict as extensions_verdict with:
    input:
        audit="results/extensions/audit.csv",
        claims="results/extensions/claims.csv",
    output:
        "results/extensions/verdict.txt",
    log:
        "results/extensions/logs/verdict.log",
    benchmark:
        "results/extensions/benchmarks/verdict/verdict.tsv"
    params:
        description=lambda wildcards, input: json.dumps(dict(input.items())),


rule extensions:
    """Run the paper's experiments and the studies that go beyond them."""
    input:
        PUBLISHED,
        lambda wildcards: EXTENSIONS.targets,
        rules.studies.output,
        "results/extensions/verdict.txt",
