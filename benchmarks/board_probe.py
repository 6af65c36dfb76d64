"""Run on the 32-bit MicroPython in place of main.py: the agent, with its bytecodes counted."""

import board32

from safewatt_agent.core import Agent
from safewatt_agent.guard.proof import DiscProof

most = {"tick": 0, "message": 0, "proof": 0}


def note(kind, bytecodes):
    if bytecodes > most[kind]:
        most[kind] = bytecodes
        print("probe", kind, bytecodes)


def counted(kind, method):
    def call(*arguments):
        before = board32.bytecodes()
        method(*arguments)
        note(kind, board32.bytecodes() - before)

    return call


def counted_by_proof(method):
    def call(proof, *arguments):
        before = board32.bytecodes()
        method(proof, *arguments)
        proof.bytecodes = getattr(proof, "bytecodes", 0) + board32.bytecodes() - before
        note("proof", proof.bytecodes)

    return call


Agent.tick = counted("tick", Agent.tick)
Agent.receive = counted("message", Agent.receive)
DiscProof.__init__ = counted_by_proof(DiscProof.__init__)
DiscProof.advance = counted_by_proof(DiscProof.advance)
with open("main.py") as file:
    exec(file.read())
