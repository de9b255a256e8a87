"""The secure database without its faults as a layered queueing network, solved by LINE's native `nlp` method."""

import time

from line_solver import Activity, Entry, Exp, LayeredNetwork, Processor, SchedStrategy, SolverLN, Task

# For each step: the pool that it holds, its own mean time, and the steps that it calls, once each.
STEPS: dict[str, tuple[str, float, list[str]]] = {
    "attend": ("requesters", 0.5 + 2.5 + 0.5, ["issue", "validate"]),
    "issue": ("issuers", 1, []),
    "validate": ("policies", 2.5 + 2.5, ["unpack", "sign"]),
    "unpack": ("coordinators", 0.5, ["process"]),
    "process": ("applications", 1 + 0.5, ["query"]),
    "query": ("databases", 2, []),
    "sign": ("issuers", 1, []),
}
THINKING = 20


def solve(sizes: dict[str, int]) -> tuple[float, float]:
    """The throughput of the users, and the seconds that it took to build the model and solve it."""
    start = time.perf_counter()
    model = LayeredNetwork("secure-database")
    delay = Processor(model, "delay", float("inf"), SchedStrategy.INF)
    users = Task(model, "users", sizes["users"], SchedStrategy.REF).on(delay)
    pools = {pool for pool, _, _ in STEPS.values()}
    tasks = {pool: Task(model, pool, sizes[pool], SchedStrategy.FCFS).on(delay) for pool in sorted(pools)}
    entries = {step: Entry(model, step).on(tasks[pool]) for step, (pool, _, _) in STEPS.items()}
    request = Entry(model, "request").on(users)
    Activity(model, "think", Exp(1 / THINKING)).on(users).bound_to(request).synch_call(entries["attend"], 1)
    for step, (pool, mean, calls) in STEPS.items():
        activity = Activity(model, f"do_{step}", Exp(1 / mean)).on(tasks[pool]).bound_to(entries[step])
        for call in calls:
            activity.synch_call(entries[call], 1)
        activity.replies_to(entries[step])
    table = SolverLN(model, "nlp", lang="python", verbose=False).get_avg_table()
    throughput = dict(zip(table["Node"], table["Tput"], strict=True))["users"]
    return float(throughput), time.perf_counter() - start
