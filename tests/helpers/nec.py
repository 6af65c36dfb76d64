"""Wire antennas for NEC-2, and the true field that they make in a room with a concrete floor."""

import re
import subprocess

import numpy as np
from scipy.optimize import linprog

from antenna_sites import axes_of
from safewatt_model.site import Charger

MHZ = 915
_WAVE_M = 299.792458 / MHZ
_CONCRETE = "GN 0 0 0 0 6 0.03"  # relative permittivity, and siemens a metre
_STEP_M, _RISE_M, _HEIGHTS = 0.25, 0.05, 41
_OHMS = 376.73

# Upright wires, in wavelengths: how far ahead, left and up, the length, and whether it is fed.
YAGI = [(-0.2, 0, 0, 0.495, False), (0, 0, 0, 0.465, True), (0.2, 0, 0, 0.435, False)]
# Two dipoles side by side before a screen of rods: narrow across, where a Yagi is wide.
PANEL = [(0, left, 0, 0.46, True) for left in (-0.27, 0.27)] + [
    (-0.22, left, 0, 0.7, False) for left in (-0.6, -0.36, -0.12, 0.12, 0.36, 0.6)
]


def solve(program, path, wires, cards, z=0.0, tilt_deg=0.0, frequencies=(MHZ,), ground=None):
    """Write NEC-2's output to `path`, and return it."""
    axes, deck = axes_of(Charger(id="c", x=0, y=0, tilt_deg=tilt_deg)), ["CE"]
    for tag, (ahead, left, up, length, _) in enumerate(wires, 1):
        ends = [[ahead, left, up + side * length / 2] for side in (-1, 1)] @ axes * _WAVE_M
        numbers = " ".join(f"{each:.4f}" for each in (ends + np.array([0, 0, z])).ravel())
        deck.append(f"GW {tag} 7 {numbers} 0.001")
    deck += ["GE 1", ground] if ground else ["GE 0"]
    deck += [f"EX 0 {tag} 4 0 1 0" for tag, wire in enumerate(wires, 1) if wire[-1]]
    for frequency in frequencies:
        deck += [f"FR 0 1 0 0 {frequency} 0", *cards]
    path.with_suffix(".nec").write_text("\n".join([*deck, "EN", ""]))
    # It takes only short names.
    command = [program, f"-i{path.stem}.nec", f"-o{path.name}"]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)
    return path.read_text()


def write_pattern(program, path, wires, **options):
    return solve(program, path, wires, ["RP 0 37 73 1000 0 0 5 5"], **options)


class TrueRoom:
    """The W/m2 of each charger at full power, on a grid. All are mounted alike, on its lines."""

    def __init__(self, program, folder, wires, peak_dbi, site, size_m=(12, 8)):
        first, self._site = site.chargers[0], site
        # It is the same to the left and to the right, and so ahead and behind if it faces down.
        across = round(max(size_m) / _STEP_M) + 1
        card = f"NE 0 {across} {across} {_HEIGHTS} 0 0 0 {_STEP_M} {_STEP_M} {_RISE_M}"
        text = solve(
            program, folder / "room.out", wires, [card], first.z, first.tilt_deg, ground=_CONCRETE
        )
        lines = text[text.index("NEAR ELECTRIC FIELDS") :].split("\n")
        rows = np.loadtxt(lines[4 : 4 + across**2 * _HEIGHTS], usecols=(3, 5, 7))
        fed_w = float(re.search(r"INPUT POWER\s*=\s*(\S+)", text)[1])
        scale = site.model_of(first).eirp_w / 10 ** (peak_dbi / 10) / fed_w
        self._own = (scale * (rows**2).sum(axis=1) / (2 * _OHMS)).reshape(_HEIGHTS, across, across)
        counts = (*(round(each / _STEP_M) + 1 for each in size_m), _HEIGHTS)
        self.exposure = self.at(np.indices(counts).reshape(3, -1).T * (_STEP_M, _STEP_M, _RISE_M))
        model = site.model_of(first)
        places = [(each.x, each.y, each.z) for each in site.devices]
        self.received = self.at(np.array(places)) * model.wavelength_m**2 / (4 * np.pi)

    def at(self, points):
        columns = []
        for charger in self._site.chargers:
            offset = (points[:, :2] - (charger.x, charger.y)) @ (1, 1j) / _STEP_M
            offset *= np.exp(-1j * np.radians(charger.heading_deg))
            cells = np.abs([points[:, 2] / _RISE_M, offset.imag, offset.real]).round().astype(int)
            columns.append(self._own[tuple(cells)])
        return np.column_stack(columns)

    def best_utility(self):
        """Return the most that devices can get with no point of the grid over the limit."""
        loads, gains = self.exposure / self._site.limit.threshold, self.received.sum(axis=0)
        binding = loads.argmax(axis=0)
        while True:
            rows = loads[binding]
            power = linprog(-gains / gains.max(), rows, np.ones(len(rows)), bounds=(0, 1)).x
            if (loads @ power).max() < 1 + 1e-6:
                return float(gains @ power)
            binding = np.r_[binding, np.argsort(loads @ power)[-200:]]
