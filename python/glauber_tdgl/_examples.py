"""The examples in the docstrings."""

EXAMPLES = {
    "evolve": """\
>>> import glauber_tdgl as gt
>>> run = gt.evolve(mass=-1, cubic=1, shape=(128, 128), times=[0, 10, 100], seed=1)
>>> list(run.series["t"]), run.fields[-1].shape
([0.0, 10.0, 100.0], (128, 128))""",
    "Simulation": """\
>>> import glauber_tdgl as gt
>>> droplet = gt.Simulation(mass=-1, cubic=1, shape=(40, 40), spacing=0.5, initial="droplet:5")
>>> droplet.advance_to(20)
>>> bool(droplet.field.max() < 0)
True""",
}
