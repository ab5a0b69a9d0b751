"""The PeWEC's parameters. The paper gives none: the defaults are this project's reference design."""

from pydantic import Field

from plant.hydro.loading import HullOptions
from plant.options import Step


class PewecParameters(HullOptions):
    hull_inertia_kg_m2: float = Field(default=2.85e7, gt=0, description="In pitch, without the pendulum")
    pendulum_mass_kg: float = Field(default=72e3, gt=0, description="Part of the hull's displacement")
    pendulum_length_m: float = Field(default=1.35, gt=0, description="From the hinge to its centre of mass")
    pendulum_inertia_kg_m2: float = Field(default=1.03e5, gt=0, description="About its own centre of mass")
    hinge_height_m: float = Field(default=2.4, description="Above the hull's centre of mass")
    mooring_stiffness_n_per_m: float = Field(default=2e4, gt=0, description="In surge")
    mooring_damping_ns_per_m: float = Field(default=2e4, ge=0, description="In surge")
    pitch_drag_nms2: float = Field(default=2e7, ge=0, description="Times the pitch rate and its magnitude")
    torque_limit_nm: float = Field(default=8e5, gt=0, description="The most that the PTO can exert")
    friction_nm: float = Field(default=0.0, ge=0, description="Dry friction of the pendulum's bearing")
    pto_capacity: float = Field(default=1.0, ge=0, le=1, description="The share of its torque that it exerts")
    converter_efficiency: float = Field(default=0.97, gt=0, le=1, description="In each direction")
    copper_loss_w_per_nm2: float = Field(default=4e-8, ge=0, description="Times the square of the torque")
    step_s: Step = Field(default=0.2, description="Runge–Kutta step; divides a second")
