rule figures:
    """Draw <output>/figures/<experiment>/ from the dataset."""
    localrule: True
    input:
        session.after("assemble"),
    output:
        touch(session.stamp("figures")),
    run:
        session.make("figures", wildcards.experiment)


rule tables:
    """Write <output>/tables/<experiment>/ from the dataset."""
    localrule: True
    input:
        session.after("assemble"),
    output:
        touch(session.stamp("tables")),
    run:
        session.make("tables", wildcards.experiment)


rule report:
    """Judge the claims, and write <output>/report/index.html."""
    localrule: True
    input:
        session.pending("figures", "tables"),
    output:
        touch(session.stamp("report", "index")),
    run:
        session.make("report")
