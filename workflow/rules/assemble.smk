rule assemble:
    """Gather an experiment's cells into <output>/datasets/<experiment>.zarr."""
    localrule: True
    input:
        session.after("sweep"),
    output:
        touch(session.stamp("assemble")),
    run:
        session.make("assemble", wildcards.experiment)


rule datasets:
    """A target that stops before figures, tables and the report."""
    localrule: True
    input:
        session.pending("assemble"),
