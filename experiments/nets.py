"""Generated nets, and plain nets as sparse matrices for the peers."""

import random
import re
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass, field
from pathlib import Path

Bag = dict[str, int]


@dataclass
class Transition:
    inputs: Bag
    outputs: Bag
    mean: float = 0  # 0 for an immediate transition
    weight: float = 1


@dataclass
class Net:
    tokens: Bag = field(default_factory=dict)
    transitions: dict[str, Transition] = field(default_factory=dict)
    statements: list[str] = field(default_factory=list)

    def place(self, tokens: int = 0) -> str:
        name = f"p{len(self.tokens)}"
        self.tokens[name] = tokens
        return name

    def link(self, inputs: list[str], outputs: list[str], mean: float = 0, weight: float = 1) -> str:
        name = f"t{len(self.transitions)}"
        self.transitions[name] = Transition(dict.fromkeys(inputs, 1), dict.fromkeys(outputs, 1), mean, weight)
        return name

    def text(self) -> str:
        def bag(arcs: Bag) -> str:
            return " + ".join(place if weight == 1 else f"{weight}*{place}" for place, weight in arcs.items())

        lines = [f"place {place} = {tokens}" for place, tokens in self.tokens.items()]
        for name, t in self.transitions.items():
            kind, pace = ("timed", f"mean {t.mean}") if t.mean else ("immediate", f"weight {t.weight}")
            lines.append(f"{kind} {name}: {bag(t.inputs)} -> {bag(t.outputs)}, {pace}")
        return "\n".join([*lines, *self.statements, ""])


def parse(text: str) -> Net:
    """Reads what `compose` writes for a net whose numbers are all literal."""

    def bag(arcs: str) -> Bag:
        return {arc.rpartition("*")[2]: int(arc.rpartition("*")[0] or 1) for arc in arcs.split(" + ") if arc}

    net = Net()
    for line in text.splitlines():
        if line.startswith("place "):
            declared = (item.partition(" = ") for item in line[6:].split(", "))
            net.tokens.update({name: int(tokens or 0) for name, _, tokens in declared})
        elif found := re.match(r"(timed|immediate) +(\S+): (.*?) ?-> ?([^,]*)(?:, \w+ (1 - )?(.*))?", line):
            kind, name, inputs, outputs, complement, value = found.groups()
            number = 1 - float(value) if complement else float(value or 1)
            net.transitions[name] = Transition(bag(inputs), bag(outputs), number * (kind == "timed"), number)
    return net


def process(places: int, faults: int = 40, pools: int = 25) -> Net:
    """Jobs pass a line of stages. Each borrows one or two pools, and chooses between two activities."""
    rng, net = random.Random(places), Net()
    idle, resources = net.place(places), [net.place(rng.randint(2, 9)) for _ in range(pools)]
    at = net.place()
    guarded: list[str] = []
    net.link([idle], [at], mean=5)
    while len(net.tokens) < places - 8 * faults or len(guarded) < faults:
        held, left, right, done = (
            [resources[i] for i in sorted(rng.sample(range(pools), 2))],
            *(net.place() for _ in "abc"),
        )
        for pool in (held := held[: rng.randint(1, 2)]):
            net.link([at, pool], [at := net.place()])
        share = rng.randint(1, 9)
        net.link([at], [left], weight=share)
        net.link([at], [right], weight=10 - share)
        guarded.append(net.link([left], [done], mean=rng.randint(1, 30) / 10))
        net.link([right], [done], mean=rng.randint(1, 30) / 10)
        net.link([done], [at := net.place(), *held])
    net.link([at], [idle])
    for index, activity in enumerate(rng.sample(guarded, faults)):
        phases = f"detection concurrent, mean {rng.randint(1, 30) / 10}\nerror 0.2\nhandling rollback"
        recovery = f"recovery reconfiguration, mean {rng.randint(500, 3000)}, solid 0.05"
        net.statements.append(f"fault f{index} on {activity} {{\n{phases}\n{recovery}\n}}")
    return net


def marked_graph(transitions: int) -> Net:
    """A ring with two random chords from each transition. Every arc that leads back has tokens."""
    rng, net = random.Random(transitions), Net()
    names = [net.link([], [], mean=rng.randint(1, 50) / 10) for _ in range(transitions)]
    for source in range(transitions):
        for target in [(source + 1) % transitions, *rng.sample(range(transitions), 2)]:
            place = net.place(rng.randint(1, 3) if target <= source else 0)
            net.transitions[names[source]].outputs[place] = net.transitions[names[target]].inputs[place] = 1
    return net


def philosophers(count: int) -> Net:
    net = Net()
    forks = [net.place(1) for _ in range(count)]
    for left, right in zip(forks, forks[1:] + forks[:1], strict=True):
        thinking, has_left, has_right, eating = net.place(1), net.place(), net.place(), net.place()
        for first, second, half in [(left, right, has_left), (right, left, has_right)]:
            net.link([thinking, first], [half], mean=1)
            net.link([half, second], [eating], mean=1)
        net.link([eating], [thinking, left, right], mean=1)
    return net


def diamonds(count: int) -> Net:
    net = Net()
    joints = [net.place(int(index == 0)) for index in range(count)]
    for start, end in zip(joints, joints[1:] + joints[:1], strict=True):
        branches = [net.place(), net.place()]
        net.link([start], branches, mean=1)
        net.link(branches, [end], mean=1)
    return net


def with_means(pnml: Path) -> Net:
    """A plain PNML net, in which every transition is timed."""
    rng, net, names = random.Random(pnml.name), Net(), {}
    root = ElementTree.parse(pnml).getroot()
    for node in root.iterfind(".//{*}place"):
        names[node.get("id")] = net.place(int(node.findtext("{*}initialMarking/{*}text", "0")))
    for node in root.iterfind(".//{*}transition"):
        names[node.get("id")] = net.link([], [], mean=rng.randint(1, 50) / 10)
    for arc in root.iterfind(".//{*}arc"):
        source, target = names[arc.get("source")], names[arc.get("target")]
        bag = net.transitions[target].inputs if source in net.tokens else net.transitions[source].outputs
        place = source if source in net.tokens else target
        bag[place] = bag.get(place, 0) + int(arc.findtext("{*}inscription/{*}text", "1"))
    return net


def small_pools(seed: int) -> str:
    """Thirty jobs pass eight optional stages that share five pools of one or two units. Three stages have faults."""
    rng = random.Random(seed)
    lines = [
        "place idle = 30, workers = 29, queue, at8",
        f"timed start: idle -> queue, mean {rng.randint(2, 9)}",
        "immediate admit: queue + workers -> at0",
        "immediate finish: at8 -> idle + workers",
        "reference start",
        "journey response from start to finish",
        *(f"place pool{pool} = {rng.randint(1, 2)}" for pool in range(5)),
    ]
    for i in range(8):
        lines += [
            f"place at{i}, wait{i}, in{i}, out{i}",
            f"immediate visit{i}: at{i} -> wait{i}, weight {rng.randint(1, 9)}",
            f"immediate skip{i}: at{i} -> at{i + 1}, weight {rng.randint(1, 3)}",
            f"immediate get{i}: wait{i} + pool{i % 5} -> in{i}",
            f"timed work{i}: in{i} -> out{i}, mean {rng.randint(2, 40) / 10}",
            f"immediate put{i}: out{i} -> at{i + 1} + pool{i % 5}",
        ]
    for i in rng.sample(range(8), 3):
        restart = f"reinitialisation, mean {rng.randint(5, 30)}"
        repair = f"reconfiguration, mean {rng.randint(100, 500)}, solid {rng.randint(2, 8) / 100}"
        lines += [
            f"fault f{i} on work{i} {{",
            f"detection {rng.choice(['concurrent', 'preemptive'])}, mean {rng.randint(2, 20) / 10}",
            f"error {rng.randint(5, 35) / 100}",
            "handling rollback",
            f"recovery {rng.choice([restart, repair, repair])}",
            "}",
        ]
    return "\n".join([*lines, ""])
