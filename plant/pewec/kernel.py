"""The PeWEC's equations of motion, compiled. docs/pewec.md derives them."""

from typing import NamedTuple

import numpy as np

from plant.arrays import GRAVITY, Floats
from plant.compiled import inlined, kernel
from plant.runge_kutta import BLOCK, MAX_MODES, Stage, clip, integrator, push
from plant.trigonometry import sincos

# Rows of the state: four positions, their four rates, then the radiation states.
SURGE, HEAVE, PITCH, PENDULUM = range(4)
RATE = 4
RADIATION = 8
# Rows of the PTO law: torque = damping·rate + stiffness·angle + an outside torque.
DAMPING, STIFFNESS, OUTSIDE_TORQUE, FALLBACK_DAMPING, FALLBACK_STIFFNESS, TRIP_ANGLE, TRIP_TIME = range(7)
LAW_ROWS = 7
# Rows of the totals: integrals over time, then peaks.
ABSORBED, MOTORING, WAVE_WORK, RADIATED, DISSIPATED, TORQUE_SQUARED, PITCH_SQUARED, ANGLE_SQUARED = range(8)
PITCH_PEAK, ANGLE_PEAK, TORQUE_PEAK = range(8, 11)

SLIDING_RAD_PER_S = 0.05  # friction grows to its full size over this rate

Matrix3 = tuple[tuple[float, ...], ...]


class Mechanics(NamedTuple):
    inertia: Matrix3  # of the hull, with its instantaneous added mass
    stiffness: Matrix3  # buoyancy and mooring
    mass: float
    length: float
    own_inertia: float
    hinge: float
    mooring_damping: float
    pitch_drag: float
    torque_limit: float
    capacity: float
    friction: float


@inlined
def _radiate(modes: Floats, stage: Stage, lanes: int) -> None:
    state, force = stage.trial, stage.memory
    for dof in range(3):
        for lane in range(lanes):
            force[dof, lane] = 0.0
    for mode in range(min(len(modes), MAX_MODES)):
        row = RADIATION + 2 * mode
        decay, omega = modes[mode, 0], modes[mode, 1]
        b0, b1, b2 = modes[mode, 2], modes[mode, 3], modes[mode, 4]
        b3, b4, b5 = modes[mode, 5], modes[mode, 6], modes[mode, 7]
        c0, c1, c2 = modes[mode, 8], modes[mode, 9], modes[mode, 10]
        c3, c4, c5 = modes[mode, 11], modes[mode, 12], modes[mode, 13]
        for lane in range(lanes):
            u, w, q = state[RATE + SURGE, lane], state[RATE + HEAVE, lane], state[RATE + PITCH, lane]
            first, second = state[row, lane], state[row + 1, lane]
            force[SURGE, lane] += c0 * first + c3 * second
            force[HEAVE, lane] += c1 * first + c4 * second
            force[PITCH, lane] += c2 * first + c5 * second
            push(stage, row, lane, decay * first + omega * second + b0 * u + b1 * w + b2 * q)
            push(stage, row + 1, lane, decay * second - omega * first + b3 * u + b4 * w + b5 * q)


@inlined
def _accelerations(
    p: Mechanics, pitch: float, angle: float, q: float, rate: float, loads: tuple[float, float, float, float]
) -> tuple[float, float, float, float]:
    """Lagrange's equations of hull and pendulum, under all loads but the pendulum's weight."""
    m, hull = p.mass, p.inertia
    sin_pitch, cos_pitch = sincos(pitch)
    sin_swing, cos_swing = sincos(pitch + angle)
    # How the pendulum's centre of mass (X, Z) moves with the pendulum angle, and with pitch.
    x_angle, z_angle = -p.length * cos_swing, p.length * sin_swing
    x_pitch, z_pitch = p.hinge * cos_pitch + x_angle, z_angle - p.hinge * sin_pitch
    # Its centripetal force. Buoyancy carries its weight in heave, so the weight acts only as a moment.
    pitch_spin, swing_spin = p.hinge * q * q, (q + rate) * (q + rate)
    pull_x = m * (pitch_spin * sin_pitch - swing_spin * z_angle)
    pull_z = m * (pitch_spin * cos_pitch + swing_spin * x_angle)
    lift = pull_z - m * GRAVITY
    f0 = loads[0] + pull_x
    f1 = loads[1] + pull_z
    f2 = loads[2] + x_pitch * pull_x + z_pitch * lift
    f3 = loads[3] + x_angle * pull_x + z_angle * lift

    m00, m01, m11 = hull[0][0] + m, hull[0][1], hull[1][1] + m
    m02, m12 = hull[0][2] + m * x_pitch, hull[1][2] + m * z_pitch
    m03, m13 = m * x_angle, m * z_angle
    m22 = hull[2][2] + p.own_inertia + m * (x_pitch * x_pitch + z_pitch * z_pitch)
    m23 = p.own_inertia + m * (x_pitch * x_angle + z_pitch * z_angle)
    m33 = p.own_inertia + m * p.length * p.length

    # The surge–heave block is constant: eliminate it, and solve the 2×2 system that is left.
    scale = 1 / (m00 * m11 - m01 * m01)
    i00, i01, i11 = m11 * scale, -m01 * scale, m00 * scale
    g02, g12 = i00 * m02 + i01 * m12, i01 * m02 + i11 * m12
    g03, g13 = i00 * m03 + i01 * m13, i01 * m03 + i11 * m13
    s22, s23, s33 = m22 - m02 * g02 - m12 * g12, m23 - m02 * g03 - m12 * g13, m33 - m03 * g03 - m13 * g13
    r2, r3 = f2 - g02 * f0 - g12 * f1, f3 - g03 * f0 - g13 * f1
    scale = 1 / (s22 * s33 - s23 * s23)
    a2, a3 = (s33 * r2 - s23 * r3) * scale, (s22 * r3 - s23 * r2) * scale
    return i00 * f0 + i01 * f1 - g02 * a2 - g03 * a3, i01 * f0 + i11 * f1 - g12 * a2 - g13 * a3, a2, a3


@inlined
def _pto_torque(p: Mechanics, law: Floats, state: Floats, lane: int) -> float:
    angle, rate = state[PENDULUM, lane], state[RATE + PENDULUM, lane]
    demand = law[DAMPING, lane] * rate + law[STIFFNESS, lane] * angle + law[OUTSIDE_TORQUE, lane]
    return p.capacity * clip(demand, p.torque_limit)


@inlined
def _move(p: Mechanics, modes: Floats, law: Floats, stage: Stage, totals: Floats, lanes: int) -> None:
    """All the rates, and this stage's share of the time integrals."""
    _radiate(modes, stage, lanes)
    k, state, weight, wave, memory = p.stiffness, stage.trial, stage.weight, stage.wave, stage.memory
    for lane in range(lanes):
        x, z, pitch, angle = state[SURGE, lane], state[HEAVE, lane], state[PITCH, lane], state[PENDULUM, lane]
        u, w = state[RATE + SURGE, lane], state[RATE + HEAVE, lane]
        q, rate = state[RATE + PITCH, lane], state[RATE + PENDULUM, lane]
        wave_x, wave_z, wave_pitch = wave[SURGE, lane], wave[HEAVE, lane], wave[PITCH, lane]
        memory_x, memory_z, memory_pitch = memory[SURGE, lane], memory[HEAVE, lane], memory[PITCH, lane]
        torque = _pto_torque(p, law, state, lane)
        mooring, drag = p.mooring_damping * u, p.pitch_drag * q * abs(q)
        friction = p.friction * clip(rate * (1 / SLIDING_RAD_PER_S), 1.0)
        loads = (
            wave_x - memory_x - (k[0][0] * x + k[0][1] * z + k[0][2] * pitch) - mooring,
            wave_z - memory_z - (k[1][0] * x + k[1][1] * z + k[1][2] * pitch),
            wave_pitch - memory_pitch - (k[2][0] * x + k[2][1] * z + k[2][2] * pitch) - drag,
            -torque - friction,
        )
        a0, a1, a2, a3 = _accelerations(p, pitch, angle, q, rate, loads)
        push(stage, SURGE, lane, u)
        push(stage, HEAVE, lane, w)
        push(stage, PITCH, lane, q)
        push(stage, PENDULUM, lane, rate)
        push(stage, RATE + SURGE, lane, a0)
        push(stage, RATE + HEAVE, lane, a1)
        push(stage, RATE + PITCH, lane, a2)
        push(stage, RATE + PENDULUM, lane, a3)
        totals[ABSORBED, lane] += weight * torque * rate
        totals[MOTORING, lane] += weight * max(-torque * rate, 0.0)
        totals[WAVE_WORK, lane] += weight * (wave_x * u + wave_z * w + wave_pitch * q)
        totals[RADIATED, lane] += weight * (memory_x * u + memory_z * w + memory_pitch * q)
        totals[DISSIPATED, lane] += weight * (mooring * u + drag * q + friction * rate)
        totals[TORQUE_SQUARED, lane] += weight * torque * torque
        totals[PITCH_SQUARED, lane] += weight * pitch * pitch
        totals[ANGLE_SQUARED, lane] += weight * angle * angle


@inlined
def _watch(
    p: Mechanics, law: Floats, state: Floats, time: float, step: float, totals: Floats, lanes: int
) -> None:
    """Trip the lanes whose pendulum has passed its limit, and keep the peaks."""
    for lane in range(lanes):
        swing = abs(state[PENDULUM, lane])
        if swing > law[TRIP_ANGLE, lane]:
            law[DAMPING, lane], law[STIFFNESS, lane] = (
                law[FALLBACK_DAMPING, lane],
                law[FALLBACK_STIFFNESS, lane],
            )
            law[OUTSIDE_TORQUE, lane], law[TRIP_ANGLE, lane], law[TRIP_TIME, lane] = 0.0, np.inf, time
        totals[ANGLE_PEAK, lane] = max(totals[ANGLE_PEAK, lane], swing)
        totals[PITCH_PEAK, lane] = max(totals[PITCH_PEAK, lane], abs(state[PITCH, lane]))
        totals[TORQUE_PEAK, lane] = max(totals[TORQUE_PEAK, lane], abs(_pto_torque(p, law, state, lane)))


_integrate = integrator(_move, _watch, dofs=3, own_rows=RADIATION)


@kernel
def one_lane(p: Mechanics, modes: Floats, state: Floats, law: Floats, waves: Floats, step: float) -> Floats:
    return _integrate(p, modes, state, law, waves, step, 1)


@kernel
def block(p: Mechanics, modes: Floats, state: Floats, law: Floats, waves: Floats, step: float) -> Floats:
    return _integrate(p, modes, state, law, waves, step, BLOCK)
