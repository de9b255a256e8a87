"""How long the main job and the search for a design that truly holds take."""

from measure import NETS, header, petribound, row

CASES: list[list[object]] = [
    ["analyze", "router"],
    ["analyze", "secure-database"],
    ["optimize", "router", "--exact"],
    ["optimize", "secure-database", "--exact", "--target", 1.5],
    ["optimize", "secure-database", "--exact", "--target", 2],
    ["optimize", "erasure-store"],
    ["optimize", "call-centre"],
    ["optimize", "runners", "--minimize", "mean(wait)", "--budget", 2000],
    ["optimize", "line", "--exact", "--budget", 20000],
    ["optimize", "training"],
    ["optimize", "web"],
    ["optimize", "open-web"],
]

if __name__ == "__main__":
    header("Command", "Seconds", "Cost", "Lower limit", "Proof")
    for command, model, *options in CASES:
        run = petribound(command, NETS / f"{model}.pn", *options, "--json")
        design = run.json.get("recommended", run.json)
        prices = [f"{design[key]:.6g}" if design[key] else "" for key in ("cost", "lower_limit")]
        row(" ".join(map(str, [command, model, *options])), f"{run.seconds:.3g}", *prices, design["proof"])
