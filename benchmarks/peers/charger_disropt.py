"""One charger of DISROPT's dual subgradient method, in its environment and under `mpiexec`.

Its arguments are the JSON files of the problem and of the outcome.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import DualSubgradientMethod
from disropt.communicators import MPICommunicator
from disropt.functions import Variable
from disropt.problems import ConstraintCoupledProblem
from disropt.utils.graph_constructor import metropolis_hastings


class CountingCommunicator(MPICommunicator):
    sent_count = 0

    def neighbors_send(self, obj: Any, neighbors: list[int]) -> None:
        self.sent_count += len(neighbors)
        super().neighbors_send(obj, neighbors)

    def neighbors_receive(self, neighbors: list[int], stop_event: Any = None) -> dict[int, Any]:
        # DISROPT spins while it waits, which starves the others where cores are few.
        while not all(self.comm.Iprobe(source=neighbour) for neighbour in neighbors):
            time.sleep(0.001)
        return super().neighbors_receive(neighbors, stop_event)


def make_agent(problem: dict[str, Any], communicator: MPICommunicator) -> Agent:
    index, count = communicator.rank, communicator.size
    adjacency = np.zeros((count, count))
    for charger, neighbours in enumerate(problem["neighbours"]):
        adjacency[charger, neighbours] = 1
    neighbours, weights = problem["neighbours"][index], metropolis_hastings(adjacency)[index]
    agent = Agent(neighbours, neighbours, communicator, in_weights=weights.tolist())
    # In DISROPT, `A @ x` is A transposed times x.
    power, loads = Variable(1), np.array(problem["loads"])[:, [index]]
    cost = np.array([[-problem["gains"][index]]]) @ power
    excess = loads.T @ power - np.full(loads.shape, 1 / count)
    agent.set_problem(ConstraintCoupledProblem(cost, [power >= 0, power <= 1], excess))
    return agent


def solve(agent: Agent, spot_count: int, steps: list[float]) -> dict[str, Any]:
    agent.communicator.sent_count = 0
    method = DualSubgradientMethod(agent, np.zeros((spot_count, 1)), enable_log=True)
    _, averages = method.run(len(steps), lambda round_index: steps[round_index])
    # DISROPT logs only the average, weighted by step, from which the iterates follow.
    iterates = np.diff(averages.ravel() * np.cumsum(steps), prepend=0) / steps
    return {
        "averages": averages.ravel().tolist(),
        "iterates": iterates.tolist(),
        "messages": agent.communicator.sent_count,
    }


def main(problem_path: str, outcome_path: str) -> None:
    problem, communicator = json.loads(Path(problem_path).read_text()), CountingCommunicator()
    agent = make_agent(problem, communicator)
    runs = []
    for number, steps in enumerate(problem["schedules"], 1):
        if communicator.rank == 0:
            print(f"Step rule {number} of {len(problem['schedules'])}", file=sys.stderr)
        runs.append(solve(agent, len(problem["loads"]), steps))
    by_charger = communicator.comm.gather(runs)
    if communicator.rank == 0:
        Path(outcome_path).write_text(json.dumps(list(zip(*by_charger, strict=True))))


if __name__ == "__main__":
    main(*sys.argv[1:])
