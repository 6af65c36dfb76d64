"""Runs on a board. For each job on standard input, prints a proof's verdict and cost, or bounds."""

import gc
import json
import sys

import board32

from safewatt_agent.config import AgentConfig
from safewatt_agent.guard.exposure import Source, bound_in_box, doubt_m
from safewatt_agent.guard.proof import DiscProof
from safewatt_agent.protocol import wire


def live_heap():
    gc.collect()
    return gc.mem_alloc()


def prove(config, levels):
    others = [(emitter, levels[name]) for name, emitter in config.neighbours.items()]
    heap_before, before, most_heap = live_heap(), board32.bytecodes(), 0
    proof = DiscProof(config, levels[config.name], others)
    while proof.is_safe is None:
        proof.advance(8)
        most_heap = max(most_heap, live_heap())
    bytecodes, heap = board32.bytecodes() - before, most_heap - heap_before
    return {"is_safe": proof.is_safe, "bytecodes": bytecodes, "heap": heap}


def bounds(config, squares):
    own, found = config.emitter, []
    emitters = [own] + list(config.neighbours.values())  # noqa: RUF005
    lit = [(Source(each, own, 1.0, doubt_m(each, own.range_m)), 1.0) for each in emitters]
    for square in squares:
        bound, lit = bound_in_box(lit, *square)
        found.append(bound)
    return found


for line in sys.stdin:
    job = json.loads(line)
    told = wire.from_dict(AgentConfig, job["config"])
    gc.collect()
    print(
        json.dumps(prove(told, job["levels"]) if "levels" in job else bounds(told, job["squares"]))
    )
