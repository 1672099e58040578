"""Leading eigenpairs of symmetric matrices. Nothing here knows of optimisation."""
