"""What `help` says of a function, before its keywords and after them."""

EQUATIONS = """\
Model A, which is a Langevin equation, and without noise the Allen-Cahn equation:

    ∂m/∂t = M [∇·(K∇m) − Rm − Um³ + h] + η,    ⟨ηη′⟩ = 2ΓM δ(r − r′) δ(t − t′)

With conserved=True it is model B, the Cahn-Hilliard equation:

    ∂m/∂t = −M∇² [∇·(K∇m) − Rm − Um³ + h] + ∇·ζ

K, R, U, h, Γ and M are stiffness, mass, cubic, field, noise and mobility. diffusion and decay give
D = 2K and κ = 2R instead, and a temperature takes the coefficients from the Ising model. All
coefficients but M may be formulas in x, y, z and t, or arrays."""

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
