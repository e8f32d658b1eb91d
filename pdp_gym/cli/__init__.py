"""The `pdp-gym` command. Commands import what they need when they run, so `--help` is quick."""

from pdp_gym.cli import bridges, data, days
from pdp_gym.cli.common import new_app, run

app = new_app(
    "Simulate, solve, generate and describe days of dynamic pickup and delivery.\n\n"
    "Example: pdp-gym generate fleet --out town"
)
for _command in (
    days.simulate,
    days.solve,
    days.check,
    data.generate,
    data.describe,
    data.fetch,
    bridges.serve,
    bridges.export,
):
    app.command()(_command)


def main() -> None:
    run(app)
