def declared(path, analysis):
    """A file of `cohort/` as an output. `update` keeps Snakemake from deleting it before or after its job."""
    if path.endswith(("report.html", "exclusions.csv", "descriptives.csv", "data_dictionary.csv")):
        return report(update(path), category=analysis, labels={"file": path.rpartition("cohort/")[2]})
    return update(path)
