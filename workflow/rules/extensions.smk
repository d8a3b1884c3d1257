# The studies that go beyond the paper. Their experiments are in config/extensions.yaml.


rule extensions:
    """Run the studies that go beyond the paper."""
    input:
        EXTENSIONS.targets,
        "results/extensions/measures.csv",
