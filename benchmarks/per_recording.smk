"""The yardstick for planning: a workflow with three jobs for each recording."""

RAW = Path(config["recordings"])
FILES = {path.stem: str(path) for path in RAW.rglob("*.cwa")}


rule all:
    input:
        expand("summaries/{id}.parquet", id=FILES),


rule epochs:
    input:
        lambda wildcards: FILES[wildcards.id],
    output:
        touch("epochs/{id}.parquet"),


rule predictions:
    input:
        "epochs/{id}.parquet",
    output:
        touch("predictions/{id}.parquet"),


rule summaries:
    input:
        "epochs/{id}.parquet",
        "predictions/{id}.parquet",
    output:
        touch("summaries/{id}.parquet"),
