"""The paper's studies, as CSV and plots: figures.py [FOLDER], by default target/figures"""

import sys
from pathlib import Path

from measure import HERE, NETS, petribound

ROUTER, DATABASE = NETS / "router.pn", NETS / "secure-database.pn"

STUDIES: dict[str, list[object]] = {
    "router-limits": ["sweep", ROUTER, "--vary", "re=0:1:0.01"],
    "router-resources": ["sweep", ROUTER, "--vary", "re=0:0.9:0.01", "--assign"],
    "router-bound-against-exact": ["sweep", ROUTER, "--vary", "re=0:0.5:0.01", "--exact"],
    "router-error-and-filters": ["sweep", ROUTER, "--vary", "re=0:0.5:0.02", "--vary", "nS=1:6:1", "--exact"],
    "router-frontier": ["optimize", ROUTER, "--frontier"],
    "database-error": ["sweep", DATABASE, "--vary", "re=0:0.3:0.03", "--simulate", "--precision", 0.03, "--assign"],
    "database-users": ["sweep", DATABASE, "--vary", "users=5:100:5", "--simulate", "--precision", 0.03],
    "database-frontier": ["optimize", DATABASE, "--frontier"],
}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE.parent / "target" / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    for name, command in STUDIES.items():
        run = petribound(*command, "--csv", "--plot", folder / f"{name}.svg")
        if run.status != 0:
            sys.exit(f"{name}: {run.stderr}")
        (folder / f"{name}.csv").write_text(run.stdout)
        print(f"{folder / name}.svg and .csv, in {run.seconds:.1f} s", flush=True)
