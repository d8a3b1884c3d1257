# Figures, tables, the audit and the reports: everything downstream of errors.csv.
#
# A parameter whose function takes `input` is left out of Snakemake's records; paths are passed so.

from prvem.pipeline.session import RESULTS, one_line_errors
from prvem.pipeline.report.publication import Publication, source_digest


report: "../captions/workflow.rst"


PUBLICATION = Publication(PLAN)
DRAWING = digest("pipeline/figures", "files.py", libraries=["matplotlib", "matplot2tikz", "numpy"])
AUDITING = digest(
    "pipeline/audit", "pipeline/figures", "files.py", ROOT / "paper" / "published.csv"
)
REPORTING = digest(
    "pipeline/report", "pipeline/audit", "pipeline/figures", "files.py", libraries=["jinja2"]
)

FINDINGS = ["results/audit.csv", "results/claims.csv", "results/errors.csv", "results/controls.csv"]
TEX_FILES = [*PUBLICATION.picture_files, *PUBLICATION.exhibit_files]
OVERLAYS = [*PUBLICATION.overlay_files, *PUBLICATION.mesh_overlay_files]
ACCOUNTS = ["results/report.html", "results/audit.md", "results/summary.txt"]
PUBLISHED = [*FINDINGS, *TEX_FILES, *OVERLAYS, *ACCOUNTS, "results/verdict.txt"]


# The file's name ends in a digest of the mesh, the problem and the solver, like a solve's.
rule fields:
    input:
        ancient(PUBLICATION.flow_counts_file),
    output:
        "results/fields/{flow}.npz",
    log:
        "results/logs/fields/{flow}.log",
    benchmark:
        "results/benchmarks/fields/{flow}.tsv"
    priority: 10**8
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards: PUBLICATION.flow_needs(wildcards).mem_mb,
        runtime=lambda wildcards: PUBLICATION.flow_needs(wildcards).runtime,
    params:
        description=lambda wildcards, input: PUBLICATION.fields_job(wildcards),
    shell:
        "python -m prvem.pipeline.report.fields {output:q} <<< {params.description:q} > {log:q} 2>&1"


rule pictures:
    input:
        PUBLICATION.mesh_files,
        list(PUBLICATION.flows),
    output:
        PUBLICATION.captioned(PUBLICATION.picture_files, report),
    log:
        "results/logs/pictures.log",
    benchmark:
        "results/benchmarks/pictures/pictures.tsv"
    priority: 10**8
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=DRAWING,
        description=lambda wildcards: PUBLICATION.pictures_job(),
    shell:
        "python -m prvem.pipeline.figures.jobs pictures <<< {params.description:q} > {log:q} 2>&1"


rule figures:
    input:
        "results/errors.csv",
    output:
        PUBLICATION.captioned(PUBLICATION.exhibit_files, report),
    log:
        "results/logs/figures.log",
    benchmark:
        "results/benchmarks/figures/figures.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=DRAWING,
        description=lambda wildcards: PUBLICATION.plots_job(),
    shell:
        "python -m prvem.pipeline.figures.jobs plots <<< {params.description:q} > {log:q} 2>&1"


rule audit_meshes:
    input:
        list(PUBLICATION.printed_mesh_files.values()),
    output:
        "results/meshes/audit.csv",
        PUBLICATION.captioned(PUBLICATION.mesh_overlay_files, report),
    log:
        "results/logs/audit_meshes.log",
    benchmark:
        "results/benchmarks/audit_meshes/audit_meshes.tsv"
    priority: 10**8
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=[AUDITING, DRAWING, digest(ROOT / "meshes")],
        root=lambda wildcards, input: ROOT,
        description=lambda wildcards: PUBLICATION.mesh_audit_job(),
    shell:
        "python -m prvem.pipeline.audit.jobs meshes {params.root:q}"
        " <<< {params.description:q} > {log:q} 2>&1"


# Records every verdict and never fails on one, since Snakemake deletes a failed job's outputs.
rule audit:
    input:
        "results/errors.csv",
        "results/controls.csv",
        "results/meshes/audit.csv",
    output:
        PUBLICATION.captioned(["results/audit.csv", "results/claims.csv"], report),
        PUBLICATION.captioned(["results/audit.md"], report),
        "results/summary.txt",
    log:
        "results/logs/audit.log",
    benchmark:
        "results/benchmarks/audit/audit.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=AUDITING,
        root=lambda wildcards, input: ROOT,
        description=lambda wildcards: PUBLICATION.audit_job(),
    shell:
        "python -m prvem.pipeline.audit.jobs audit {params.root:q}"
        " <<< {params.description:q} > {log:q} 2>&1"


rule overlays:
    input:
        "results/errors.csv",
        "results/audit.csv",
    output:
        PUBLICATION.captioned(PUBLICATION.overlay_files, report),
    log:
        "results/logs/overlays.log",
    benchmark:
        "results/benchmarks/overlays/overlays.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=[AUDITING, DRAWING],
        description=lambda wildcards: PUBLICATION.overlays_job(),
    shell:
        "python -m prvem.pipeline.audit.jobs overlays <<< {params.description:q} > {log:q} 2>&1"


rule html_report:
    input:
        FINDINGS,
        OVERLAYS,
        [file for file in TEX_FILES if file.endswith(".png")],
    output:
        PUBLICATION.captioned(["results/report.html"], report),
    log:
        "results/logs/html_report.log",
    benchmark:
        "results/benchmarks/html_report/html_report.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=REPORTING,
        root=lambda wildcards, input: ROOT,
        description=lambda wildcards: PUBLICATION.document_job(),
    shell:
        "python -m prvem.pipeline.report.jobs page {params.root:q} {output:q}"
        " <<< {params.description:q} > {log:q} 2>&1"


# Fails on a mismatch or a failed claim, once all that explains it is written.
rule verdict:
    input:
        "results/audit.csv",
        "results/claims.csv",
        "results/report.html",
    output:
        "results/verdict.txt",
    log:
        "results/logs/verdict.log",
    benchmark:
        "results/benchmarks/verdict/verdict.tsv"
    priority: -1
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        description=lambda wildcards: PUBLICATION.verdict_job(),
    shell:
        "python -m prvem.pipeline.audit.jobs verdict {output:q} <<< {params.description:q} > {log:q} 2>&1"


# Runs first, so that a missing TeX is reported while the solves have hardly begun.
rule tex_installation:
    output:
        touch("results/paper/.tex-found"),
    log:
        "results/logs/tex_installation.log",
    benchmark:
        "results/benchmarks/tex_installation/tex_installation.tsv"
    priority: 10**10
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        root=lambda wildcards, input: ROOT,
    shell:
        "python -m prvem.pipeline.report.jobs installation {params.root:q} <<< null > {log:q} 2>&1"


rule reproduction_pdf:
    input:
        "results/paper/.tex-found",
        FINDINGS,
        [file for file in TEX_FILES if file.endswith(".tex")],
    output:
        folder=directory("results/paper/reproduction"),
        pdf="results/paper/reproduction.pdf",
    log:
        "results/logs/reproduction_pdf.log",
    benchmark:
        "results/benchmarks/reproduction_pdf/reproduction_pdf.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=lambda wildcards: [REPORTING, digest(ROOT / "paper" / "reproduction.tex")],
        root=lambda wildcards, input: ROOT,
        description=lambda wildcards: PUBLICATION.document_job(),
    shell:
        "python -m prvem.pipeline.report.jobs reproduction {params.root:q} {output.folder:q} {output.pdf:q}"
        " <<< {params.description:q} > {log:q} 2>&1"


rule rebuilt_pdf:
    input:
        rules.reproduction_pdf.input,
    output:
        folder=directory("results/paper/rebuilt"),
        pdf="results/paper/rebuilt.pdf",
    log:
        "results/logs/rebuilt_pdf.log",
    benchmark:
        "results/benchmarks/rebuilt_pdf/rebuilt_pdf.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    params:
        code=REPORTING,
        content=one_line_errors()(lambda wildcards: source_digest(CONFIGURATION.source, RESULTS)),
        source=lambda wildcards, input: CONFIGURATION.source or "",
        description=lambda wildcards: PUBLICATION.document_job(),
    shell:
        "python -m prvem.pipeline.report.jobs rebuilt {params.source:q} {output.folder:q} {output.pdf:q}"
        " <<< {params.description:q} > {log:q} 2>&1 && cat {log:q} >&2"


rule paper:
    """Build reproduction.pdf, and rebuilt.pdf with --config source=PATH. Needs TeX."""
    input:
        PUBLISHED,
        "results/paper/reproduction.pdf",
        ["results/paper/rebuilt.pdf"] if CONFIGURATION.source else [],
