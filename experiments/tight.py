"""The tight bound beside the plain one and the truth."""

from measure import NETS, header, petribound, row

DATABASE = "applications=16 databases=8 failover.detect=2.3 failover.recover=650"
CASES = [
    ("Router", "router", "", "solve"),
    ("Router, the cheapest design for the bound", "router", "threads=3 watchdog.recover=1260", "solve"),
    ("Router, the design of `assign`", "router", "threads=3 filters=4", "solve"),
    ("Secure database, the cheapest design for the bound", "secure-database", DATABASE, "simulate"),
    ("Shop, N=10, stiff", "shop", "failure=0.001 repair_time=2000", "solve"),
    ("Kanban, N=3", "kanban", "", "solve"),
]


def truth(command: str, model: list[object]) -> str:
    result = petribound(command, *model, "--json").json
    throughput = result["throughput"][result["reference"]]
    return f"{throughput:.5f}" if command == "solve" else f"{throughput['mean']:.2f}, simulated"


if __name__ == "__main__":
    header("Model", "Plain", "Tight", "True", "Tracked", "Seconds")
    for name, net, settings, command in CASES:
        model: list[object] = [NETS / f"{net}.pn", *(f"--set={setting}" for setting in settings.split())]
        tight = petribound("bound", *model, "--tight", "--json", repeats=3)
        bounds = [f"{tight.json[key]:.5f}" for key in ("plain_bound", "bound")]
        tracked = ", ".join(f"`{places}`" for places in tight.json["tracked"])
        row(name, *bounds, truth(command, model), tracked, f"{tight.seconds:.2g}")
