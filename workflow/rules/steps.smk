# A rule for each step that the other files have added: see prvem.pipeline.steps.

from prvem.pipeline.report.publication import captioned
from prvem.pipeline.tidy import step_records

for step in SESSION.steps.values():

    rule:
        name:
            step.name
        input:
            lambda wildcards, step=step: SESSION.step_inputs(step),
        output:
            captioned(step.outputs, report),
        log:
            step_records(step.name)[0],
        benchmark:
            step_records(step.name)[1]
        priority: step.priority
        localrule: step.local
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=SESSION.step_memory(step),
        params:
            order=lambda wildcards, step=step: SESSION.step_order(step),
        shell:
            "python -m prvem.pipeline <<< {params.order:q} > {log:q} 2>&1"
