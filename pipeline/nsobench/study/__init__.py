"""From a study file to cells with content keys."""
