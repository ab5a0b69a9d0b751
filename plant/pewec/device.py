"""The PeWEC as a plant: commands and waves become the kernel's arrays, and its totals become outcomes."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

import numpy as np

from plant.arrays import Complexes, Floats
from plant.errors import InputError
from plant.hydro.store import load_hydrodynamics
from plant.pewec import kernel
from plant.pewec.hull import DOFS
from plant.pewec.linear import linearise
from plant.pewec.parameters import PewecParameters
from plant.protocol import Channel, Command, Outcome, Setting
from plant.waves import Waves

REFERENCE_HULL = Path(__file__).with_name("reference_hull.json")
ANGLE_LIMIT = "pendulum_angle_rad"


class Pewec:
    """A pitching hull with a pendulum inside (Pasta et al., doi:10.1016/j.apor.2023.103749)."""

    Options = PewecParameters
    force_limit_option = "torque_limit_nm"
    settings = (
        Setting("damping", "N m s/rad", low=2e4, high=1.2e5, default=1.2e5, safe=1.2e5),
        Setting("stiffness", "N m/rad", low=-9e5, high=-200.0, default=-6e5, safe=0.0),
    )
    channels = (
        Channel("pitch_rms", "rad"),
        Channel("pitch_peak", "rad"),
        Channel("pendulum_rms", "rad"),
        Channel("pendulum_peak", "rad"),
        Channel("torque_rms", "N m"),
        Channel("torque_peak", "N m"),
        Channel("excitation_power", "W"),
        Channel("radiated_power", "W"),
        Channel("dissipated_power", "W"),
    )
    limits: Mapping[str, float] = MappingProxyType({ANGLE_LIMIT: math.pi / 2})

    def __init__(self, parameters: PewecParameters | None = None) -> None:
        self.parameters = p = parameters or PewecParameters()
        self.hydrodynamics = load_hydrodynamics(p.hydro_file or REFERENCE_HULL)
        coefficients, radiation = self.hydrodynamics.coefficients, self.hydrodynamics.radiation
        if coefficients.dofs != DOFS or len(radiation.poles) > kernel.MAX_MODES:
            raise InputError(
                f"{p.hydro_file}: a PeWEC hull has {', '.join(DOFS)} and at most {kernel.MAX_MODES} "
                "radiation modes. Make one with `wectwin hydro compute`."
            )
        hull_mass = coefficients.displacement_kg - p.pendulum_mass_kg
        if hull_mass <= 0:
            raise InputError(
                f"plant.pendulum_mass_kg: the hull displaces only {coefficients.displacement_kg:.0f} kg. "
                "Give a lighter pendulum."
            )
        inertia = np.diag([hull_mass, hull_mass, p.hull_inertia_kg_m2]) + radiation.added_mass
        stiffness = coefficients.stiffness + np.diag([p.mooring_stiffness_n_per_m, 0, 0])
        self._mechanics = kernel.Mechanics(
            inertia=tuple(map(tuple, inertia.tolist())),
            stiffness=tuple(map(tuple, stiffness.tolist())),
            mass=p.pendulum_mass_kg,
            length=p.pendulum_length_m,
            own_inertia=p.pendulum_inertia_kg_m2,
            hinge=p.hinge_height_m,
            mooring_damping=p.mooring_damping_ns_per_m,
            pitch_drag=p.pitch_drag_nms2,
            torque_limit=p.torque_limit_nm,
        )
        self._modes = np.hstack(
            [radiation.poles, radiation.input.reshape(-1, 6), radiation.output.T.reshape(-1, 6)]
        )
        self._excitation = coefficients.excitation_at
        self._steps_per_second = round(1 / p.step_s)
        self._linear = linearise(self._mechanics, radiation)
        if np.linalg.eigvalsh(self._linear.stiffness).min() <= 0:
            raise InputError("plant.hinge_height_m: a pendulum this high capsizes the hull. Lower it.")
        mobility = np.linalg.inv(self._linear.mass)
        self._pto_mobility = float(mobility[kernel.PENDULUM, kernel.PENDULUM])
        self._fastest_mode_squared = float(np.abs(np.linalg.eigvals(mobility @ self._linear.stiffness)).max())

    def rest_state(self) -> Floats:
        return np.zeros(kernel.RADIATION + 2 * len(self._modes))

    def pto_impedance(self, omega: Floats) -> Complexes:
        return self._linear.pto_impedance(omega)

    def advance(self, state: Floats, waves: Waves, command: Command) -> Outcome:
        return self._advance_lanes([(state, waves, command)])[0]

    def advance_batch(
        self, states: Sequence[Floats], waves: Sequence[Waves], commands: Sequence[Command]
    ) -> list[Outcome]:
        trials = list(zip(states, waves, commands, strict=True))
        outcomes = []
        for first in range(0, len(trials), kernel.BLOCK):
            block = trials[first : first + kernel.BLOCK]
            if len(block) < kernel.BLOCK // 2:  # cheaper one by one than padded
                outcomes += [self.advance(*trial) for trial in block]
            else:
                padded = block + block[-1:] * (kernel.BLOCK - len(block))
                outcomes += self._advance_lanes(padded)[: len(block)]
        return outcomes

    def _advance_lanes(self, trials: list[tuple[Floats, Waves, Command]]) -> list[Outcome]:
        states, waves, commands = zip(*trials, strict=True)
        state = np.ascontiguousarray(np.stack(states, axis=1, dtype=float))
        if len(state) != len(self.rest_state()):
            raise ValueError("the state belongs to another plant")
        law = np.stack([self._law(command) for command in commands], axis=1)
        shared = all(other is waves[0] for other in waves)
        rate_hz = 2 * self._steps_per_second
        forces = [each.sample(self._excitation, rate_hz).T for each in (waves[:1] if shared else waves)]
        excitation = np.ascontiguousarray(np.stack(forces, axis=2))
        totals = kernel.integrate(self._mechanics, self._modes, state, law, excitation, 2 / rate_hz)
        # A pendulum that went over the top is where it was; the PTO's spring must not try to unwind it.
        state[kernel.PENDULUM] -= 2 * math.pi * np.rint(state[kernel.PENDULUM] / (2 * math.pi))
        lanes = zip(state.T.copy(), totals.T.tolist(), law[kernel.TRIP_TIME].tolist(), strict=True)
        return [self._outcome(*lane, waves[0].duration_s) for lane in lanes]

    def _law(self, command: Command) -> Floats:
        law = np.zeros(kernel.LAW_ROWS)
        law[kernel.DAMPING], law[kernel.STIFFNESS] = self._resolved(command.settings)
        law[kernel.FALLBACK_DAMPING], law[kernel.FALLBACK_STIFFNESS] = self._resolved(command.fallback)
        law[kernel.TRIP_ANGLE], law[kernel.TRIP_TIME] = command.limits.get(ANGLE_LIMIT, math.inf), math.nan
        return law

    def _resolved(self, settings: Mapping[str, float]) -> tuple[float, float]:
        """Refuse what the step cannot follow: the torque limit would hide the instability, not cure it."""
        damping, stiffness = settings["damping"], settings["stiffness"]
        swing = math.sqrt(self._fastest_mode_squared + max(stiffness, 0) * self._pto_mobility)
        longest_step_s = min(0.7 / swing, 1 / max(abs(damping) * self._pto_mobility, 1))
        if self.parameters.step_s > longest_step_s:
            raise InputError(
                f"plant.step_s: {self.parameters.step_s} s is too coarse for this device at damping "
                f"{damping:g} and stiffness {stiffness:g}. Give a step under {longest_step_s:.2g} s."
            )
        return damping, stiffness

    def _outcome(self, state: Floats, totals: list[float], trip_time_s: float, duration_s: int) -> Outcome:
        p = self.parameters
        mean = [total / duration_s for total in totals]
        power, motoring = mean[kernel.ABSORBED], mean[kernel.MOTORING]
        converted = (power + motoring) * p.converter_efficiency - motoring / p.converter_efficiency
        return Outcome(
            state=state,
            power_w=power,
            electrical_power_w=converted - p.copper_loss_w_per_nm2 * mean[kernel.TORQUE_SQUARED],
            channels={
                "pitch_rms_rad": math.sqrt(mean[kernel.PITCH_SQUARED]),
                "pitch_peak_rad": totals[kernel.PITCH_PEAK],
                "pendulum_rms_rad": math.sqrt(mean[kernel.ANGLE_SQUARED]),
                "pendulum_peak_rad": totals[kernel.ANGLE_PEAK],
                "torque_rms_nm": math.sqrt(mean[kernel.TORQUE_SQUARED]),
                "torque_peak_nm": totals[kernel.TORQUE_PEAK],
                "excitation_power_w": mean[kernel.WAVE_WORK],
                "radiated_power_w": mean[kernel.RADIATED],
                "dissipated_power_w": mean[kernel.DISSIPATED],
            },
            trip_time_s=None if math.isnan(trip_time_s) else trip_time_s,
        )
