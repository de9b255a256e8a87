"""The keys of each result, with their types. The manual's page on the commands says what each key means."""

from collections.abc import Mapping
from typing import Literal

from ._record import Record, Result, Table


class Estimate(Record):
    """A simulated figure, with its 95% confidence interval."""

    mean: float
    low: float
    high: float


class Reading(Record):
    """A figure that is either exact or simulated."""

    exact: float | None
    simulated: Estimate | None


class Load(Record):
    """What the arrivals of an open net ask of one resource."""

    name: str
    utilisation: float
    fewest_units: int | None


class Capacity(Record):
    """Whether an open net can keep up with its arrivals."""

    arrival_rate: float
    most: float | None
    keeps_up: bool | None
    bottleneck: list[str]
    loads: list[Load]


class Witness(Record):
    """A firing sequence, and the marking that it leads to."""

    sequence: list[str]
    marking: Mapping[str, int]


class Reach(Record):
    """Whether a condition can come to hold."""

    reachable: bool | None
    witness: Witness | None
    markings: int


class ProcessNet(Record):
    """The roles of the places, in a net of jobs that take resources and give them back."""

    idle: str
    activities: list[str]
    resources: list[str]
    uncovered: list[str]


class Check(Result):
    """The net's classes, its bounds, and whether it can deadlock."""

    places: int
    transitions: int
    arcs: int
    state_machine: bool
    marked_graph: bool
    free_choice: bool
    equal_conflict: bool
    process_net: ProcessNet | None
    conservative: bool
    consistent: bool
    strongly_connected: bool
    deadlock: bool | None
    witness: Witness | None
    bounded: bool | None
    bounds: Mapping[str, int | None]
    unbounded_places: list[str]
    dead_transitions: list[str]
    reach: Reach | None
    reasons: Mapping[str, str]
    warnings: list[str]


class SemiflowCount(Result):
    """How many semiflows there are."""

    count: int


class Semiflows(SemiflowCount, Table):
    """The minimal semiflows, or a basis of the flows."""

    semiflows: list[Mapping[str, int]]

    def _column_type(self, index: int, heading: str) -> type:
        return str if heading == "node" else int


class Visits(Table):
    """Visit ratios and service demands."""

    reference: str
    visits: Mapping[str, float]
    demands: Mapping[str, float]


class Bound(Table):
    """An upper bound on the throughput, and what sets it."""

    reference: str
    bound: float | None
    plain_bound: float | None
    tracked: list[str]
    method: Literal["paper", "general"]
    reason: str | None
    bottleneck: list[str]
    semiflow: Mapping[str, float]
    limits: Mapping[str, float]
    capacity: Capacity | None
    warnings: list[str]


class Approximation(Table):
    """An approximate steady state, with no guarantee."""

    reference: str
    approximate: float
    throughput: Mapping[str, float]
    tokens: Mapping[str, float]
    utilisation: Mapping[str, float]
    journeys: Mapping[str, float]
    measures: Mapping[str, float]
    warnings: list[str]


class JourneyTime(Record):
    """A journey's mean time, the mean number of jobs on it, and their throughput."""

    mean: float
    jobs: float
    throughput: float


class ClosedClass(Record):
    """A set of markings that the net never leaves."""

    probability: float
    states: int | None
    deadlock: bool
    marking: Mapping[str, int]


class Interval(Record):
    """An interval that is guaranteed to hold the true value."""

    low: float
    high: float


class Certificate(Record):
    """Guaranteed intervals for the reference throughput and the measures."""

    throughput: Mapping[str, Interval]
    measures: Mapping[str, Interval]


class SteadyState(Table):
    """The exact long-run figures."""

    states: int | None
    states_log10: float
    lumped_states: int
    lumping: list[str]
    reference: str | None
    throughput: Mapping[str, float]
    tokens: Mapping[str, float]
    measures: Mapping[str, float]
    journeys: Mapping[str, JourneyTime]
    method: str
    iterations: int
    error: float
    measure_errors: Mapping[str, float]
    transient_states: int | None
    classes: list[ClosedClass]
    settling_time: float
    certificate: Certificate | None
    warnings: list[str]


class PointFigures(Record):
    """The figures at one time, or their absolute errors."""

    reliability: float | None
    unreliability: float | None
    throughput: float | None
    average_throughput: float | None
    tokens: Mapping[str, float]
    measures: Mapping[str, float]
    averages: Mapping[str, float]


class TimePoint(PointFigures):
    """The exact figures at one time."""

    time: float
    errors: PointFigures | None


class Transient(Table):
    """Exact figures over time."""

    states: int | None
    states_log10: float
    lumped_states: int
    lumping: list[str]
    reference: str | None
    mttf: float | None
    failure_probability: float | None
    points: list[TimePoint]
    method: str
    error: float
    warnings: list[str]

    def _column_type(self, index: int, heading: str) -> type:
        return float


class Decomposition(Record):
    """How a simulation took rare, slow faults apart from the rest."""

    places: list[str]
    states: int
    simulated_states: int
    left_out: float
    error: float


class Simulated(Table):
    """What every simulation reports."""

    reference: str | None
    converged: bool
    reason: str | None
    seed: int
    firings: int
    warnings: list[str]


class Simulation(Simulated):
    """Simulated long-run figures."""

    throughput: Mapping[str, Estimate]
    tokens: Mapping[str, Estimate]
    measures: Mapping[str, Estimate]
    replications: int
    horizon: float
    warm_up: float
    decomposition: Decomposition | None


class SimulatedPoint(Record):
    """The simulated figures at one time."""

    time: float
    reliability: Estimate | None
    throughput: Estimate | None
    average_throughput: Estimate | None
    measures: Mapping[str, Estimate]
    averages: Mapping[str, Estimate]


class SimulatedTransient(Simulated):
    """Simulated figures over time."""

    mttf: Estimate | None
    points: list[SimulatedPoint]
    runs: int


class UsageIntervals(Record):
    """The simulated use of the resources."""

    utilisation: Mapping[str, Estimate]
    holding_time: Mapping[str, Estimate]
    response_time: Estimate | None


class Comparison(Table):
    """The bounds and the approximation beside the true throughput."""

    reference: str
    bound: float | None
    bottleneck: list[str]
    tight_bound: float | None
    tracked: list[str]
    approximate: float | None
    no_approximate: str | None
    capacity: Capacity | None
    exact: float | None
    states: int | None
    no_exact: str | None
    simulated: Estimate | None
    gap: float | None
    seconds: Mapping[str, float]
    utilisation: Mapping[str, float]
    holding_time: Mapping[str, float]
    response_time: float | None
    intervals: UsageIntervals | None
    warnings: list[str]


class Influence(Record):
    """The change in percent that 1% more of one number brings."""

    name: str
    value: float
    tried: float
    bound: float | None
    exact: float | None
    simulated: Estimate | None


class Ranking(Record):
    """The model's numbers, ranked by their effect."""

    reference: str
    measure: str | None
    bound: float | None
    exact: float | None
    simulated: Estimate | None
    parameters: list[Influence]
    untried: list[str]
    warnings: list[str]


class Sensitivity(Ranking, Table):
    """The answer of `sensitivity`."""


class Change(Record):
    """One purchase."""

    name: str
    kind: Literal["units", "mean", "parameter"]
    from_: float
    to: float
    cost: float | None


class Attainment(Record):
    """Whether a goal holds."""

    goal: str
    holds: bool | None
    value: float
    simulated: Estimate | None


class LikelyLimit(Record):
    """A price below which no design meets the goals, if the assumption holds."""

    price: float
    assumption: str
    confidence: float | None


class Design(Record):
    """What to buy, and what it gives."""

    target: float
    budget: float | None
    cost: float | None
    marking: Mapping[str, int]
    means: Mapping[str, float]
    parameters: Mapping[str, float]
    changes: list[Change]
    settings: Mapping[str, float]
    bound: float | None
    exact: float | None
    simulated: Estimate | None
    required: float | None
    holds: bool | None
    goals: list[Attainment]
    objective: float | None
    simulated_objective: Estimate | None
    proof: Literal["optimal", "best_found"] | None
    lower_limit: float | None
    likely_limit: LikelyLimit | None
    warnings: list[str]


class Sized(Design, Table):
    """The design that `assign` or `optimize` found."""


class Designs(Record):
    """The best design for each of several prices."""

    reference: str
    exact: bool
    baseline: float | None
    objective: str | None
    points: list[Design]
    warnings: list[str]


class Frontier(Designs, Table):
    """The frontier that `optimize` found. A notebook shows its plot."""

    def _column_type(self, index: int, heading: str) -> type:
        return float


class Performance(Record):
    """The figures of a model, with its faults or without them."""

    bound: float | None
    bottleneck: list[str]
    tight_bound: float | None
    exact: float | None
    states: int | None
    no_exact: str | None
    simulated: Estimate | None
    capacity: Capacity | None
    journeys: Mapping[str, Reading]
    response_time: Reading | None
    measures: Mapping[str, Reading]
    goals: list[Attainment]
    utilisation: Mapping[str, Reading]
    warnings: list[str]


class SweepPoint(Record):
    """One combination of values, with its figures."""

    point: int
    parameters: Mapping[str, float]
    bound: float | None
    bottleneck: list[str]
    bottleneck_changes: bool
    limits: Mapping[str, float]
    tight_bound: float | None
    approximate: float | None
    exact: float | None
    simulated: Estimate | None
    measures: Mapping[str, float]
    simulated_measures: Mapping[str, Estimate]
    assignment: Mapping[str, int]
    cost: float | None
    error: str | None
    warning: str | None


class Drawing(Result):
    """A picture of the net, in one of two formats."""

    svg: str | None
    dot: str | None


class Composed(Result):
    """The net with its modules and faults written out. `model` is its text."""

    model: str
    places: int
    transitions: int


class Converted(Result):
    """The model in another format. `model` is its text."""

    model: str
    warnings: list[str]


class GraphMarking(Record):
    """A node of the reachability graph."""

    tokens: Mapping[str, int]
    vanishing: bool
    initial: float


class GraphArc(Record):
    """A firing, with its rate or its probability."""

    from_: int
    to: int
    transition: str
    value: float


class Graph(Result):
    """The reachability graph. It prints as DOT."""

    markings: list[GraphMarking]
    arcs: list[GraphArc]


class Probabilities(Table):
    """Each state's marking and long-run probability, in the order of the generator's rows."""

    places: list[str]
    markings: list[list[int]]
    probabilities: list[float]

    def _column_type(self, index: int, heading: str) -> type:
        return float if index == 1 else int


class Answer(Record):
    """The value of one query."""

    expression: str
    value: float


class Answers(Table):
    """The answers to the queries of a SHARPE file."""

    results: list[Answer]
    warnings: list[str]
