"""The cases of docs/validation.md. Each takes a run's history, and gives its result in words."""

from dataclasses import dataclass
from typing import Callable

import numpy as np

ATMOSPHERE = 101325


@dataclass
class Case:
    section: str
    commands: list
    reference: str
    judge: Callable


CASES = []


def case(section, reference, *commands):
    def register(judge):
        CASES.append(Case(section, [command.split() for command in commands], reference, judge))
        return judge
    return register


def with_each_interface(command):
    return [f"{command} --interface {interface}" for interface in ("vof", "level-set", "front")]


def off(value, exact):
    error = value / exact - 1
    return f"{100 * error:+.2g}%" if abs(error) >= 1e-4 else f"{error:+.1e}"


def drift(values):
    return f"{np.abs(values / values[0] - 1).max():.0e}"


def period(t, signal):
    """From the crossings of the mid-level, an even number of half periods apart."""
    y = signal - (signal.max() + signal.min()) / 2
    at = np.nonzero(y[:-1] * y[1:] < 0)[0]
    times = t[at] - y[at] * (t[at + 1] - t[at]) / (y[at + 1] - y[at])
    whole = (len(times) - 1) // 2
    return (times[2 * whole] - times[0]) / whole


def prosperetti(t, rho_gas, mu_gas, mu_liquid=0.0182571749):
    """The amplitude over its first value, by inverting its Laplace transform along Re s = 1/2."""
    k, spacing = 2 * np.pi, 0.25
    s = 0.5 + 1j * spacing * (np.arange(8000) + 0.5)
    liquid, gas = k - np.sqrt(k * k + s / mu_liquid), k - np.sqrt(k * k + s * rho_gas / mu_gas)
    jump = mu_liquid - mu_gas
    drag = 4 * k * (-rho_gas * s - k * jump * (rho_gas * liquid - gas)
                    + (k * jump) ** 2 * liquid * gas / s) / ((1 + rho_gas) * (gas + rho_gas * liquid))
    stiffness = k ** 3 / (1 + rho_gas)
    transform = 1 / (s * (s * s + drag * s + stiffness))
    return 1 - stiffness * (np.exp(np.outer(t, s)) @ transform).real * spacing / np.pi


@case("Incompressible", "Hysing et al., IJNMF 60 (2009), case 1, MooNMD: centroid 1.0817 at t = 3, "
      "greatest rise velocity 0.2417",
      "rising_bubble --half", *with_each_interface("rising_bubble --half --n 128"))
def rising_bubble(run):
    run.show("rise_velocity", level=0.2417)
    return (f"centroid {off(run['centroid'][-1], 1.0817)}, velocity "
            f"{off(run['rise_velocity'].max(), 0.2417)}, volume {drift(run['volume'])}")


@case("Incompressible", "The same, case 2: the groups' centroids span 1.125 to 1.138",
      *with_each_interface("rising_bubble --case 2 --half --n 128"))
def skirted_bubble(run):
    run.show("centroid", points=([3, 3], [1.125, 1.138]))
    return f"centroid {run['centroid'][-1]:.4f}"


@case("Incompressible", "Adelsberger et al., WCCM XI (2014): centroid 1.471",
      *with_each_interface("rising_bubble --dim 3 --half --n 48"))
def rising_sphere(run):
    run.show("centroid", points=([3], [1.471]))
    return f"centroid {off(run['centroid'][-1], 1.471)}"


@case("Incompressible", "Prosperetti, Phys. Fluids 24 (1981), which is linear",
      *with_each_interface("capillary_wave --n 32"),
      *(f"capillary_wave --n {n} --rho-gas 0.0012 --mu-gas 3.27646e-4 --interface {interface}"
        for interface in ("vof", "front") for n in (32, 64)))
def capillary_wave(run):
    exact = prosperetti(run["t"], run.flag("--rho-gas", 1), run.flag("--mu-gas", 0.0182571749))
    run.show("amplitude", curve=0.01 * exact)
    return f"RMS error {np.sqrt(np.mean((run['amplitude'] - 0.01 * exact) ** 2)) / 1e-4:.2g}% of the amplitude"


@case("Incompressible", "A drop at rest, at a Laplace number of 12000",
      *with_each_interface("static_drop --n 64"), *with_each_interface("static_drop --n 44"))
def static_drop(run):
    run.show("capillary_number", log=True)
    return f"capillary number {run['capillary_number'][-1]:.0e}"


@case("Incompressible", "The first disc; a tanh profile is counted against the sharp disc. Basilisk ships 1.4e-3",
      *with_each_interface("reversed_vortex --n 128"))
def reversed_vortex(run):
    run.show("shape_error")
    return f"shape error {run['shape_error'][-1]:.1e}, volume {drift(run['volume'])}"


@case("Incompressible", "Desjardins and Moureau (2010): a drop 1e6 times as dense keeps its shape",
      *with_each_interface("dense_drop --n 64"))
def dense_drop(run):
    run.show("shape_error")
    return (f"shape error {100 * run['shape_error'][-1]:.2g}%, kinetic energy "
            f"{off(run['kinetic_energy'][-1], run['kinetic_energy'][0])}")


@case("Devices", "Minnaert's period, 304.6 µs", "ringing_bubble")
def ringing_bubble(run):
    volume = run["volume_0"]
    run.show("volume_0", curve=volume[0] * (1 + (1 - np.cos(2 * np.pi * run["t"] / 304.6e-6)) / 140))
    return f"period {off(period(run['t'], volume), 304.6e-6)}"


@case("Devices", "The height of the circular cap",
      *(command for angle in (30, 60, 120, 150) for command in with_each_interface(f"sessile_drop --angle {angle}")))
def sessile_drop(run):
    angle = np.radians(run.flag("--angle", 60))
    cap = (1 - np.cos(angle)) * np.sqrt(run["liquid_volume"][-1] / (angle - np.sin(2 * angle) / 2))
    run.show("height", level=cap)
    return f"height {off(run['height'][-1], cap)}"


@case("Devices", "Martin and Moyce, Phil. Trans. R. Soc. A 244 (1952): the front is at 1.44a, 3a and "
      "4.11a when t √(2g/a) is 1.19, 2.51 and 3.33. The first is where we are furthest ahead, on "
      "every grid from 80 to 320 cells. Basilisk, whose column is also released in no time, is 17% ahead there",
      *with_each_interface("dam_break"))
def dam_break(run):
    a = 0.05715
    times, fronts = np.array([1.19, 2.51, 3.33]) / np.sqrt(2 * 9.81 / a), a * np.array([1.44, 3, 4.11])
    run.show("front", points=(times, fronts))
    return "front " + ", ".join(map(off, np.interp(times, run["t"], run["front"]), fronts))


@case("Devices", "The gas law: the volume grows by 353.15/293.15", "actuator")
def actuator(run):
    volume = run["volume_0"]
    run.show("volume_0", level=volume[0] * 353.15 / 293.15)
    gap = np.abs(run["outflow"] - (volume - volume[0])).max() / run["outflow"][-1]
    return f"volume {off(volume[-1] / volume[0], 353.15 / 293.15)}; outflow equals its gain to {gap:.0e}"


@case("Compressible gas", "Daru et al., J. Comput. Phys. 229 (2010): equal areas at 118212.5 Pa",
      *with_each_interface("two_bubbles --n 64"))
def two_bubbles(run):
    run.show("pressure_0", level=118212.5)
    return (f"pressure {off(run['pressure_0'][-1], 118212.5)}, areas "
            f"{off(run['volume_0'][-1], run['volume_1'][-1])}, mass {drift(run['mass_0'])}")


@case("Compressible gas", "The same without losses. Linear theory: period 6.936 µs",
      "two_bubbles --ideal --p-ratio 1.01 --t-end 70e-6")
def ideal_bubbles(run):
    pressure = run["pressure_0"]
    run.show("pressure_0")
    tenth = len(pressure) // 8
    return (f"period {off(period(run['t'], pressure), 6.936e-6)}, amplitude after ten "
            f"{off(np.ptp(pressure[-tenth:]), np.ptp(pressure[:tenth]))}")


@case("Compressible gas", "Daru et al., with Laplace's pressure: areas 1.17072 and 0.82928", "six_bubbles")
def six_bubbles(run):
    ratios = [run[f"volume_{j}"][-1] / run[f"volume_{j}"][0] for j in range(6)]
    run.show("volume_0", level=run["volume_0"][0] * (1.17072 if ratios[0] > 1 else 0.82928))
    return f"areas {off(max(ratios), 1.17072)} and {off(min(ratios), 0.82928)}"


@case("Compressible gas", "A rigid column between two isentropes: period 1.5332, peaks of 1.5679. "
      "The single-pressure scheme damps it at long steps, as in Daru et al.",
      *with_each_interface("water_column"), "water_column --pressure all-mach --acoustic-cfl 1",
      "water_column --pressure all-mach")
def water_column(run):
    pressure, t = run["pressure_1"], run["t"]
    run.show("pressure_1", level=1.5679)
    return (f"period {off(period(t, pressure - run['pressure_0']), 1.5332)}, last peak "
            f"{off(pressure[t > t[-1] - 1.6].max(), 1.5679)}")


@case("Compressible gas", "The gas law: 128976.4 Pa at the end", *with_each_interface("heated_slab"))
def heated_slab(run):
    run.show("pressure_0", level=128976.4, log_time=True)
    return f"pressure {off(run['pressure_0'][-1], 128976.4)}"


@case("Compressible gas", "The gas law: P/P₀ = 1.27290", "heated_box")
def heated_box(run):
    run.show("pressure_0", level=1.27290 * run["pressure_0"][0])
    return f"pressure {off(run['pressure_0'][-1] / run['pressure_0'][0], 1.27290)}"


@case("Compressible gas", "Dalla Barba et al., by the balances of mass and energy: 298.611 K and "
      "107500 Pa if isochoric, 297.521 K and 100413 Pa if isobaric",
      "gas_bands --case isochoric", "gas_bands --case isobaric")
def gas_bands(run):
    temperature, pressure = (298.611, 107500) if "isochoric" in run.command else (297.521, 100413)
    run.show("temperature_0", level=temperature)
    return (f"temperature {off(run['temperature_0'][-1], temperature)}, pressure "
            f"{off(run['pressure_0'][-1], pressure)}")


@case("Compressible gas", "Le Quéré et al., M2AN 39 (2005): Nu 8.85978, P/P₀ 0.856338",
      "heated_cavity --n 48 --stretch", "heated_cavity --n 96 --stretch")
def heated_cavity(run):
    run.show("pressure_0", level=0.856338 * ATMOSPHERE)
    return (f"Nu {off(run['nusselt'][-1], 8.85978)}, pressure "
            f"{off(run['pressure_0'][-1], 0.856338 * ATMOSPHERE)}")


@case("Compressible gas", "Dalla Barba et al. give no figures, and leave parameters open. With ours the bubbles "
      "merge halfway up, while theirs stay apart. The gas keeps its mass", "three_bubbles --n 72")
def three_bubbles(run):
    run.show("centroid_0")
    masses = [run[name] for name in run.history.dtype.names if name.startswith(("mass_", "lost_mass"))]
    return f"mass {drift(np.nansum(masses, axis=0))}"


@case("Compressible gas", "The same holds for their mixing layer. The gas keeps its mean density",
      "mixing_layer --n 128")
def mixing_layer(run):
    run.show("gas_temperature")
    return f"density {drift(run['gas_density'])}"


@case("Modules", "Young, Goldstein and Block, J. Fluid Mech. 6 (1959): the drop's speed",
      *with_each_interface("marangoni_drop"), "marangoni_drop --viscosity-ratio 4")
def marangoni_drop(run):
    speed = -2 * 0.066 / (3 * (2 + 3 * run.flag("--viscosity-ratio", 1)))
    run.show("velocity", level=speed)
    return f"speed {off(run['velocity'][-1], speed)}"


@case("Modules", "The flow rate of a power-law liquid, 2n / (2n + 1)",
      *(f"power_law_channel --n 64 --index {index}" for index in (0.3, 0.5, 1.5)))
def power_law_channel(run):
    index = run.flag("--index", 0.5)
    run.show("flow_rate", level=2 * index / (2 * index + 1))
    return f"flow rate {off(run['flow_rate'][-1], 2 * index / (2 * index + 1))}"


@case("Modules", "Uptake from a gas, by the error-function solution",
      *with_each_interface("gas_uptake --n 200"))
def gas_uptake(run):
    exact = 2 * 0.5 / (1 + 0.5 * np.sqrt(0.1)) * np.sqrt(0.1 * run["t"] / np.pi)
    run.show("in_liquid", curve=exact)
    return f"uptake {off(run['in_liquid'][-1], exact[-1])}, total {drift(run['total'])}"


def against_exact_profile(run):
    profile = run.table("profile.csv")
    run.axes.plot(profile["x"], profile["density"], linewidth=1)
    run.axes.plot(profile["x"], profile["exact_density"], "k--", linewidth=0.6)
    run.axes.set(xlabel="x", ylabel="density")
    error = np.abs(profile["density"] - profile["exact_density"]).sum() / profile["exact_density"].sum()
    return f"density {100 * error:.2g}% in L1"


@case("Shocks", "Bachmann et al., Computers & Fluids 86 (2013), 4.1: the exact Riemann solution",
      "shock_tube --scheme ghost-fluid", "shock_tube --scheme mixed", "shock_tube --scheme five-equation")
def shock_tube(run):
    return against_exact_profile(run)


@case("Shocks", "The same, 4.3: a shock in water meets air",
      "shock_interface --case water-air --scheme ghost-fluid", "shock_interface --case water-air --scheme mixed",
      "shock_interface --case water-air --scheme five-equation")
def shock_interface(run):
    return against_exact_profile(run)


@case("Shocks", "The Keller-Miksis equation: the first minimum at 102.9 µs, and a rebound to 0.969 mm",
      "bubble_collapse", "bubble_collapse --scheme five-equation")
def bubble_collapse(run):
    radius, t = run["radius"], run["t"]
    first = radius[t < 150e-6].argmin()
    run.show("radius", level=0.969e-3)
    return f"time {off(t[first], 102.9e-6)}, rebound {off(radius[first:].max(), 0.969e-3)}"


@case("Shocks", "Quirk and Karni, J. Fluid Mech. 318 (1996): the upstream edge moves at 178 m/s (0 to 100 µs), "
      "the jet at 227 (100 to 250 µs) and the downstream edge at 146. Ours are mean speeds, the last from 100 to 250 µs",
      "helium_bubble --cells-per-radius 100")
def helium_bubble(run):
    def speed(column, start, end):
        first, last = np.interp([start, end], run["t"], run[column])
        return (last - first) / (end - start)

    run.show("downstream")
    run.show("upstream")
    run.axes.set(ylabel="edges")
    return (f"upstream {off(speed('upstream', 0, 100e-6), 178)}, jet {off(speed('upstream', 100e-6, 250e-6), 227)}, "
            f"downstream {off(speed('downstream', 100e-6, 250e-6), 146)}")


@case("Shocks", "A water drop behind a Mach 2.4 shock keeps its mass", "shocked_drop")
def shocked_drop(run):
    run.show("liquid_mass")
    run.axes.set(ylim=(0, 1.2 * run["liquid_mass"][0]))
    return f"mass {drift(run['liquid_mass'])}"


@case("Shocks", "A bubble that a 1 GPa shock crushes keeps its mass", "shock_bubble --scheme five-equation")
def shock_bubble(run):
    run.show("volume")
    return f"mass {drift(run['gas_mass'])}"


@case("Shocks", "A wall at 1.5 radii lengthens Rayleigh's collapse time by about Rattray's factor, 1 + 0.205 / 1.5",
      "wall_collapse")
def wall_collapse(run):
    run.show("wall_pressure")
    time = 0.915e-3 * np.sqrt(1000 / (1e7 - 1e5)) * (1 + 0.205 / 1.5)
    return (f"time {off(run['t'][run['volume'].argmin()], time)}, "
            f"the wall's peak {run['wall_pressure'].max() / 1e6:.0f} MPa")
