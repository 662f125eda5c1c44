"""Figure 2 of Lembono and Calinon: samples spread where the cost leaves room, and meet at the goal.

python figure2.py [FILE.png]
"""

import sys

import matplotlib.pyplot as plt

import pilqr

AXES = {
    "pendulum": ("angle (rad)", "angular velocity (rad/s)"),
    "unicycle": ("x (m)", "y (m)"),
    "bicopter": ("x (m)", "height (m)"),
}

figure, panels = plt.subplots(1, len(AXES), figsize=(12, 4), layout="constrained")
for panel, (name, (across, up)) in zip(panels, AXES.items(), strict=True):
    scenario = pilqr.Scenario.bundled(name)
    plan = scenario.solve()
    samples, _ = scenario.problem.distribution(plan).sample(20, seed=0, temperature=0.1)
    lines = panel.plot(samples[:, :, 0].T, samples[:, :, 1].T, color="grey", linewidth=0.5)
    lines[0].set_label("samples")
    panel.plot(plan.states[:, 0], plan.states[:, 1], color="black", label="mean")
    panel.plot(*plan.states[-1, :2], "o", color="tab:red", label="end")
    panel.set(title=name, xlabel=across, ylabel=up)
panels[0].legend()

if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])
else:
    plt.show()
