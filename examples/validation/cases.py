"""The cases of docs/validation.md. Each takes a run's history, and gives its errors with their limits."""

import re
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
    may_fail: bool


CASES = []


def case(section, reference, *commands, may_fail=False):
    def register(judge):
        CASES.append(Case(section, [command.split() for command in commands], reference, judge, may_fail))
        return judge
    return register


def with_each_interface(command):
    return [f"{command} --interface {interface}" for interface in ("vof", "level-set", "front")]


def size(error):
    return f"{100 * error:+.2g}%" if abs(error) >= 1e-4 else f"{error:+.1e}"


def judged(words, holds, limit):
    return f"{words} [{limit}]" if holds else f"**fails:** {words} [{limit}]"


def within(error, limit):
    return judged(size(error), abs(error) <= limit, size(limit)[1:].replace(".0e", "e"))


def off(value, exact, limit, start=0):
    """Relative to the change from `start` that the case is about."""
    return within((value - exact) / (exact - start), limit)


def below(value, limit, style=".0e"):
    return judged(f"{value:{style}}", value <= limit, f"{limit:{style}}")


def between(value, low, high, style=".3g"):
    return judged(f"{value:{style}}", low <= value <= high, f"{low:g} to {high:g}")


def drift(values, limit):
    return below(np.abs(values / values[0] - 1).max(), limit)


def mean_after(t, values, start):
    late = t >= start
    return np.sum(np.diff(t[late]) * (values[late][1:] + values[late][:-1]) / 2) / np.ptp(t[late])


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
    return (f"centroid {off(run['centroid'][-1], 1.0817, 0.002)}, velocity "
            f"{off(run['rise_velocity'].max(), 0.2417, 0.003)}, volume {drift(run['volume'], 1e-10)}")


@case("Incompressible", "The same, case 2: the groups' centroids span 1.125 to 1.138",
      *with_each_interface("rising_bubble --case 2 --half --n 128"))
def skirted_bubble(run):
    run.show("centroid", points=([3, 3], [1.125, 1.138]))
    return f"centroid {between(run['centroid'][-1], 1.125, 1.138, '.4f')}"


@case("Incompressible", "Adelsberger et al., WCCM XI (2014): centroid 1.471",
      *with_each_interface("rising_bubble --dim 3 --half --n 48"))
def rising_sphere(run):
    run.show("centroid", points=([3], [1.471]))
    return f"centroid {off(run['centroid'][-1], 1.471, 0.01)}"


@case("Incompressible", "Prosperetti, Phys. Fluids 24 (1981), which is linear",
      *with_each_interface("capillary_wave --n 32"),
      *(f"capillary_wave --n {n} --rho-gas 0.0012 --mu-gas 3.27646e-4 --interface {interface}"
        for interface in ("vof", "front") for n in (32, 64)))
def capillary_wave(run):
    exact = prosperetti(run["t"], run.flag("--rho-gas", 1), run.flag("--mu-gas", 0.0182571749))
    run.show("amplitude", curve=0.01 * exact)
    error = np.sqrt(np.mean((100 * run["amplitude"] - exact) ** 2))
    coarse_in_air = "--rho-gas" in run.command and run.flag("--n", 0) == 32
    return f"RMS error {within(error, 0.03 if coarse_in_air else 0.01)} of the amplitude"


@case("Incompressible", "A centred drop at rest, at a Laplace number of 12000",
      *with_each_interface("static_drop --n 64"), *with_each_interface("static_drop --n 44"))
def static_drop(run):
    run.show("capillary_number", log=True)
    return f"capillary number {below(run['capillary_number'][-1], 1e-9)}"


@case("Incompressible", "The first disc; a tanh profile is counted against the sharp disc. Basilisk ships 1.4e-3",
      *with_each_interface("reversed_vortex --n 128"))
def reversed_vortex(run):
    run.show("shape_error")
    return f"shape error {below(run['shape_error'][-1], 6e-3, '.1e')}, volume {drift(run['volume'], 1e-10)}"


@case("Incompressible", "Desjardins and Moureau (2010): a drop 1e6 times as dense keeps its shape",
      *with_each_interface("dense_drop --n 64"))
def dense_drop(run):
    run.show("shape_error")
    return (f"shape error {within(run['shape_error'][-1], 0.07 if 'vof' in run.command else 0.01)}, kinetic energy "
            f"{off(run['kinetic_energy'][-1], run['kinetic_energy'][0], 0.002)}")


@case("Incompressible", "The same: without the correction their run fails before t = 1.67, a third of a crossing. Ours must fail "
      "within one",
      "dense_drop --n 64 --interface level-set --momentum plain", "dense_drop --n 128 --interface level-set --momentum plain",
      may_fail=True)
def plain_scheme(run):
    run.show("kinetic_energy")
    return f"stops at t = {between(run['t'][-1], 0, 4.99)}"


@case("Incompressible", "The strong shear that they name as the next test: a water jet in air at 50 m/s keeps its momentum, "
      "and gains no energy. Only the first composition has limits; the others [fall short](level-set.md#momentum-schemes)",
      *with_each_interface("sheared_jet --momentum two-velocity"), *with_each_interface("sheared_jet"))
def sheared_jet(run):
    run.show("energy")
    gain = np.max(run["energy"] - np.minimum.accumulate(run["energy"])) / run["energy"][0]
    if "--momentum" not in run.command or "vof" not in run.command:
        return f"momentum {size(run['momentum'][-1] / run['momentum'][0] - 1)}, gain of energy {size(gain)}"
    return (f"momentum {off(run['momentum'][-1], run['momentum'][0], 0.05)}, gain of energy {within(gain, 0.02)}, "
            f"volume {drift(run['volume'], 1e-10)}")


@case("Devices", "Minnaert's period, 304.6 µs", "ringing_bubble")
def ringing_bubble(run):
    volume = run["volume_0"]
    run.show("volume_0", curve=volume[0] * (1 + (1 - np.cos(2 * np.pi * run["t"] / 304.6e-6)) / 140))
    return f"period {off(period(run['t'], volume), 304.6e-6, 0.01)}"


def cap_error(run):
    angle = np.radians(run.flag("--angle", 60))
    cap = (1 - np.cos(angle)) * np.sqrt(run["liquid_volume"][-1] / (angle - np.sin(2 * angle) / 2))
    run.show("height", level=cap)
    return run["height"][-1] / cap - 1


@case("Devices", "The height of the circular cap",
      *(command for angle in (30, 60, 120, 150) for command in with_each_interface(f"sessile_drop --angle {angle}")))
def sessile_drop(run):
    return f"height {within(cap_error(run), 0.02)}"


@case("Walls", "The circular cap, on a smooth solid that slants by 25°",
      *(command for angle in (20, 60, 120, 160) for command in with_each_interface(f"sessile_drop --slope 25 --angle {angle}")))
def slanted_drop(run):
    return f"height {within(cap_error(run), 0.005 if 'front' in run.command else 0.01)}"


@case("Walls", "Schäfer and Turek, Notes Numer. Fluid Mech. 52 (1996), case 2D-1, with FeatFlow's drag 5.579535, lift 0.0106189 and "
      "pressure drop 0.117520", "cylinder --cells-per-radius 20")
def cylinder(run):
    run.show("drag", level=5.579535)
    run.axes.set_ylim(5.4, 6)
    return (f"drag {off(run['drag'][-1], 5.579535, 0.005)}, lift {off(run['lift'][-1], 0.0106189, 0.1)}, "
            f"pressure drop {off(run['pressure_drop'][-1], 0.11752, 0.01)}")


@case("Walls", "Sangani and Acrivos, Int. J. Multiphase Flow 8 (1982): F/μU is 51.53, 102.90, 217.89, 532.55 and 1763",
      *(f"cylinder_array --fraction {fraction}" for fraction in (0.2, 0.3, 0.4, 0.5, 0.6)))
def cylinder_array(run):
    drag = {0.2: 51.53, 0.3: 102.9, 0.4: 217.89, 0.5: 532.55, 0.6: 1763}[run.flag("--fraction", 0)]
    run.show("drag", level=drag, log=True)
    return f"drag {off(run['drag'][-1], drag, 0.005)}"


@case("Walls", "Gründing et al., Appl. Math. Model. 86 (2020): the apex first peaks at 23.0, 26.9 and 31.9 mm for Ω = 1, 0.5 and 0.1",
      *(command for omega, end in ((1, 0.3), (0.5, 0.2), (0.1, 0.5))
        for command in with_each_interface(f"capillary_rise --cells-per-radius 32 --omega {omega} --t-end {end}")))
def capillary_peak(run):
    run.show("apex")
    return f"peak {off(run['apex'].max(), {1: 0.023, 0.5: 0.0269, 0.1: 0.0319}[run.flag('--omega', 0)], 0.02)}"


@case("Walls", "The same at rest, where the meniscus's equation puts the apex at 19.154 mm",
      *with_each_interface("capillary_rise --cells-per-radius 32"))
def capillary_height(run):
    run.show("apex", level=0.019154)
    return f"height {off(run['apex'][-1], 0.019154, 0.005)}"


@case("Walls", "A pump with two diffusers has no reference. Its net flow in the last period is given as a share of the air's stroke",
      *with_each_interface("micropump"))
def micropump(run):
    run.show("pumped")
    last = run["t"] >= 0.8 * run["t"][-1]
    share = (run["pumped"][-1] - run["pumped"][last][0]) / np.ptp(run["volume_0"][last])
    return f"net flow {between(share, 0.01, 0.5)}"


@case("Devices", "Martin and Moyce, Phil. Trans. R. Soc. A 244 (1952): the front is at 1.44a, 3a and "
      "4.11a when t √(2g/a) is 1.19, 2.51 and 3.33. The first is where we are furthest ahead, on "
      "every grid from 80 to 320 cells. Basilisk, whose column is also released in no time, is 17% ahead there",
      *with_each_interface("dam_break"))
def dam_break(run):
    a = 0.05715
    times, fronts = np.array([1.19, 2.51, 3.33]) / np.sqrt(2 * 9.81 / a), a * np.array([1.44, 3, 4.11])
    run.show("front", points=(times, fronts))
    return "front " + ", ".join(map(off, np.interp(times, run["t"], run["front"]), fronts, (0.2, 0.15, 0.15)))


@case("Devices", "The gas law: the volume grows by 353.15/293.15", "actuator")
def actuator(run):
    volume = run["volume_0"]
    run.show("volume_0", level=volume[0] * 353.15 / 293.15)
    gap = np.abs(run["outflow"] - (volume - volume[0])).max() / run["outflow"][-1]
    return f"volume {off(volume[-1] / volume[0], 353.15 / 293.15, 1e-4, 1)}; outflow equals its gain to {below(gap, 1e-10)}"


def settling_time(t, difference):
    """From when on it stays within a hundredth of its whole change from its end."""
    return t[np.abs(difference - difference[-1]) > 0.01 * abs(difference[0] - difference[-1])].max()


def energy_error(run, exchanged):
    heat = sum(run[name] for name in run.history.dtype.names if name.startswith("heat_in_"))
    return within(np.abs(run["internal_energy"] - run["internal_energy"][0] - heat).max() / exchanged, 2e-3)


@case("Compressible gas", "Daru et al., J. Comput. Phys. 229 (2010), 5.2.2: equal areas at 118212.5 Pa. Their mean speed comes "
      "close to 1 m/s and the greatest to 3, and the bubbles settle in about 150 µs. Those are rough figures, so the limits are a "
      "factor of two for speeds and three for times. Ours is the time in which the difference of the pressures falls to 1%",
      *with_each_interface("two_bubbles --n 64"))
def two_bubbles(run):
    run.show("pressure_0", level=118212.5)
    settled = settling_time(run["t"], run["pressure_0"] - run["pressure_1"])
    return (f"pressure {off(run['pressure_0'][-1], 118212.5, 2e-4, 1.4 * ATMOSPHERE)}, areas "
            f"{off(run['volume_0'][-1] / run['volume_1'][-1], 1, 1e-3, 1 / 1.4)}, speeds "
            f"{between(run['mean_speed'].max(), 0.5, 2)} and {between(run['greatest_speed'].max(), 1.5, 6)}, "
            f"settled at {between(1e6 * settled, 50, 450)} µs")


@case("Compressible gas", "The same without losses. Linear theory: period 6.936 µs",
      "two_bubbles --ideal --p-ratio 1.01 --t-end 70e-6")
def ideal_bubbles(run):
    pressure = run["pressure_0"]
    run.show("pressure_0")
    tenth = len(pressure) // 8
    return (f"period {off(period(run['t'], pressure), 6.936e-6, 0.002)}, amplitude after ten "
            f"{off(np.ptp(pressure[-tenth:]), np.ptp(pressure[:tenth]), 0.01)}")


@case("Compressible gas", "Daru et al., 5.2.3, with Laplace's pressure: areas 1.17072 and 0.82928. Their bubbles settle in about "
      "100 µs. At 3 µs the three that have expanded are cooled, and the others warmed", "six_bubbles")
def six_bubbles(run):
    ratios = np.array([run[f"volume_{j}"][-1] / run[f"volume_{j}"][0] for j in range(6)])
    warming = np.array([np.interp(3e-6, run["t"], run[f"temperature_{j}"]) - 293.15 for j in range(6)])
    run.show("volume_0", level=run["volume_0"][0] * (1.17072 if ratios[0] > 1 else 0.82928))
    settled = settling_time(run["t"], run["pressure_0"] - run["pressure_1"])
    return (f"areas {off(ratios.max(), 1.17072, 0.003, 1)} and {off(ratios.min(), 0.82928, 0.003, 1)}, "
            f"mass of the fields {off(run['field_mass'][-1], run['field_mass'][0], 1e-5)}, "
            f"mean speed up to {between(run['mean_speed'].max(), 0.3, 1.3)} m/s, settled at {between(1e6 * settled, 33, 300)} µs, "
            f"cooled by at least {between(-warming[ratios > 1].max(), 0, 30)} K and warmed by {between(warming[ratios < 1].min(), 0, 30)} K")


@case("Compressible gas", "Daru et al., 4: a rigid column between two isentropes has the period 1.5332, and peaks of 1.5679. "
      "The single-pressure scheme damps it at long steps, as theirs does",
      *with_each_interface("water_column"), "water_column --pressure all-mach --acoustic-cfl 1",
      "water_column --pressure all-mach")
def water_column(run):
    pressure, t = run["pressure_1"], run["t"]
    run.show("pressure_1", level=1.5679)
    peak = pressure[t > t[-1] - 1.6].max()
    if run.command[-1] == "all-mach":
        return f"last peak {between(peak, 1, 1.2)}"
    return (f"period {off(period(t, pressure - run['pressure_0']), 1.5332, 0.003)}, last peak "
            f"{off(peak, 1.5679, 0.025, 1)}")


@case("Compressible gas", "The same: the water's velocity at t = 10 converges to the rigid column's, here over its first",
      *(f"water_column --n {n}" for n in (80, 160, 320, 640)))
def column_velocity(run):
    # A third of the air moves with the water.
    mass, dt, x, u = 0.2 + 1.8e-3 / 3, 1e-4, 0.0, 1.0
    for _ in range(100000):
        x += dt / 2 * u
        u += dt * ((1 + x / 0.9) ** -1.4 - (1 - x / 0.9) ** -1.4) / mass
        x += dt / 2 * u
    run.show("velocity")
    return f"velocity {within(run['velocity'][-1] - u, 0.01 * 80 / run.flag('--n', 80))}"


@case("Compressible gas", "Daru et al., 5.1: the gas law gives 128976.4 Pa at the end. A solution in mass coordinates has the water "
      "furthest out, by 2.9206 µm, at 44 µs. At 1 µs compression alone has warmed the left layer's core: the piston effect",
      *with_each_interface("heated_slab"))
def heated_slab(run):
    run.show("pressure_0", level=128976.4, log_time=True)
    pressure, core = (np.interp(1e-6, run["t"], run[name]) for name in ("pressure_0", "core_temperature"))
    return (f"pressure {off(run['pressure_0'][-1], 128976.4, 1e-4, ATMOSPHERE)}, furthest "
            f"{off(run['left_interface'].max(), 47.9206e-6, 0.02, 45e-6)}, piston effect "
            f"{off(core, 293.15 * (pressure / ATMOSPHERE) ** (2 / 7), 0.01, 293.15)}")


@case("Compressible gas", "Daru et al., 5.2.1: the gas law gives P/P₀ = 1.27290, and all comes to rest",
      *with_each_interface("heated_box --t-end 6"))
def heated_box(run):
    run.show("mean_speed", log=True, log_time=True)
    exchanged = run["internal_energy"][-1] - run["internal_energy"][0]
    return (f"pressure {off(run['pressure_0'][-1] / ATMOSPHERE, 373.15 / 293.15, 1e-4, 1)}, energy {energy_error(run, exchanged)}, "
            f"last speed {below(run['greatest_speed'][-1], 1e-9)} m/s, steps {below(len(run['t']) - 1, 20000, 'd')}")


@case("Compressible gas", "Dalla Barba et al., 4.1, by the balances of mass and energy: from 300 K the liquid cools to 298.611 K "
      "if isochoric, and to 297.521 K if isobaric",
      "gas_bands --case isochoric", *with_each_interface("gas_bands --case isobaric"))
def gas_bands(run):
    temperature = ((31500 * 300 + 900 * 250) / 32400 if "isochoric" in run.command
                   else (21000 * 300 + 750 * 600) / (21000 + 750 * 2.25))
    run.show("temperature_0", level=temperature)
    return f"temperature {off(run['temperature_0'][-1], temperature, 2e-3, 300)}"


@case("Compressible gas", "Dalla Barba et al., 4.2: Hysing's bubble starts colder than the liquid. Alone in a closed box it keeps its "
      "volume, and so its density: the colder it starts, the slower it rises",
      *(f"rising_bubble --half --temperature-ratio {ratio}" for ratio in (1, 1.2, 1.5, 2, 3)))
def cold_bubble(run):
    run.show("rise_velocity")
    pressure = run["pressure_0"]
    if run.flag("--temperature-ratio", 1) == 1:
        return f"centroid {off(run['centroid'][-1], 1.0817, 0.005, 0.5)}"
    exchanged = run["volume_0"][0] * (pressure[-1] - pressure[0]) / 0.4
    return (f"centroid {between(run['centroid'][-1], 0.5, 1.0817, '.4f')}, volume {drift(run['volume'], 1e-10)}, "
            f"energy {energy_error(run, exchanged)}")


@case("Compressible gas", "Dalla Barba et al., 4.3: the bubbles stay apart for over half of the run, and take the liquid's temperature, and the one that starts "
      "cold leads", "three_bubbles")
def three_bubbles(run):
    for j in range(3):
        run.show(f"centroid_{j}")
    merged = np.isnan(run["centroid_0"] + run["centroid_1"] + run["centroid_2"])
    last = np.argmax(merged) - 1
    temperature = run["temperature_1"][0]
    return (f"apart until t = {between(run['t'][last], 6.8, 14)}, with the cold one ahead by "
            f"{between(run['centroid_2'][last] - run['centroid_0'][last], 0, 12)}, the hot one's temperature "
            f"{off(run['temperature_0'][last], temperature, 0.05, 1.5 * temperature)}, mass of the fields "
            f"{off(run['field_mass'][-1], run['field_mass'][0], 1e-3)}")


@case("Compressible gas", "Dalla Barba et al., 4.4: mixing warms the gas towards the liquid's 300 K, and the layer thickens. Energy is "
      "conserved", *(f"mixing_layer --n 128 --t-end 4 --temperature-ratio {ratio}" for ratio in (1, 0.9375, 0.8333, 0.75)),
      "mixing_layer --n 64 --t-end 30")
def mixing_layer(run):
    run.show("vorticity_thickness")
    run.axes.set(xlim=(0, 4), ylim=(0, 1))
    words = f"vorticity thickness at t = 2 {between(np.interp(2, run['t'], run['vorticity_thickness']), 1 / 28, 1)}"
    if run.flag("--temperature-ratio", 0.75) == 1:
        return words
    exchanged = 0.5 * (run["pressure"][-1] - run["pressure"][0]) / 0.4
    return (f"{words}, gas at {between(run['gas_temperature'][-1], round(run['gas_temperature'][0]), 300, '.1f')} K, "
            f"energy {energy_error(run, exchanged)}")


@case("Compressible gas", "Le Quéré et al., M2AN 39 (2005): Nu 8.85978, P/P₀ 0.856338",
      "heated_cavity --n 48 --stretch", "heated_cavity --n 96 --stretch")
def heated_cavity(run):
    run.show("pressure_0", level=0.856338 * ATMOSPHERE)
    scale = (48 / run.flag("--n", 48)) ** 2
    return (f"Nu {off(run['nusselt'][-1], 8.85978, 0.01 * scale)}, pressure "
            f"{off(run['pressure_0'][-1] / ATMOSPHERE, 0.856338, 0.02 * scale, 1)}")


@case("Phase change", "The similarity solutions of Stefan's problem and of the sucking problem: the front ends at 5 mm",
      *with_each_interface("boiling_front --case stefan --n 64"), *with_each_interface("boiling_front --case sucking --n 400"))
def boiling_front(run):
    run.show("front", level=5e-3)
    return f"front {off(run['front'][-1], 5e-3, 1e-3 if 'stefan' in run.command else 4e-3)}"


@case("Phase change", "Scriven, Chem. Eng. Sci. 10 (1959), at a Jakob number of 3: the radius doubles",
      *(command for cells in (11, 21)
        for command in with_each_interface(f"vapour_bubble --scriven --dim 2 --cells-per-radius {cells}")))
def scriven(run):
    run.show("radius", curve=1e-3 * np.sqrt(1 + 3 * run["t"] / run["t"][-1]))
    return f"radius {off(run['radius'][-1], 2e-3, 0.02 if run.flag('--cells-per-radius', 0) == 11 else 0.006)}"


@case("Phase change", "The Rayleigh-Plesset equation with the liquid's heat, for uniform vapour: 10 µm at +5 K grow to 56.105 µm in "
      "40 µs, and 100 µm at −5 K shrink to 39.562 µm in 100 µs",
      "vapour_bubble", "vapour_bubble --dim 2", "vapour_bubble --radius 100e-6 --superheat -5")
def vapour_bubble(run):
    exact = 56.105e-6 if run.flag("--superheat", 5) > 0 else 39.562e-6
    run.show("radius", level=exact)
    return f"radius {off(run['radius'][-1], exact, 0.01 * run.flag('--dim', 1))}"


@case("Phase change", "The saturation curve and the first law: 198201.4 Pa after 40.937 J/m, 304900.2 Pa after 40.944 with air, and "
      "47313.29 Pa after −40.739 when cooled",
      *with_each_interface("pressure_cooker"), "pressure_cooker --air 101325", "pressure_cooker --wall-temperature 353.15")
def pressure_cooker(run):
    pressure, heat = ((304900.2, 40.944) if "--air" in run.command else
                      (47313.29, -40.739) if "--wall-temperature" in run.command else (198201.4, 40.937))
    run.show("pressure_0", level=pressure)
    return (f"pressure {off(run['pressure_0'][-1], pressure, 1e-4, run['pressure_0'][0])}, heat "
            f"{off(run['heat_in'][-1], heat, 2e-3)}, mass {drift(run['total_mass'], 1e-10)}")


@case("Phase change", "Film boiling. Berenson, J. Heat Transfer 83 (1961), has a mean Nusselt number of 2.65, and Klimenko's "
      "correlation 1.91. Ours is the mean from t = 1 on", "film_boiling")
def film_boiling(run):
    run.show("nusselt", level=2.65)
    return f"Nu {between(mean_after(run['t'], run['nusselt'], 1), 1.7, 2.9)}"


@case("Phase change", "Fritz, Phys. Z. 36 (1935): bubbles leave a wall with 38° at a diameter of 2.0 mm", "nucleate_boiling")
def nucleate_boiling(run):
    diameters = [name for name in run.history.dtype.names if re.fullmatch(r"diameter_\d+", name)]
    for name in diameters:
        run.show(name)
    run.axes.set(ylabel="diameter")
    departed = [np.nanmax(run[name]) for name in diameters
                if np.nanmin(run[name.replace("diameter", "centroid")]) < 0.5e-3 and np.nanmax(run[name.replace("diameter", "centroid")]) > 4e-3]
    return (f"{len(departed)} bubbles leave in 0.25 s; the first's diameter {off(departed[0], 2.0e-3, 0.2)}, "
            f"and the third's, in the wake of the others, {off(departed[2], 2.0e-3, 0.3)}")


@case("Phase change", "Stefan's tube at 350 K: 10 mm of air grow to 13.2577 mm in an hour", *with_each_interface("stefan_tube"))
def stefan_tube(run):
    run.show("length", level=13.2577e-3)
    return f"growth {off(run['length'][-1], 13.2577e-3, 0.01, 10e-3)}"


@case("Modules", "Young, Goldstein and Block, J. Fluid Mech. 6 (1959): the drop's speed",
      *with_each_interface("marangoni_drop"), "marangoni_drop --viscosity-ratio 4")
def marangoni_drop(run):
    speed = -2 * 0.066 / (3 * (2 + 3 * run.flag("--viscosity-ratio", 1)))
    run.show("velocity", level=speed)
    return f"speed {off(run['velocity'][-1], speed, 0.05 if '--viscosity-ratio' in run.command else 0.01 if 'vof' in run.command else 0.02)}"


@case("Modules", "The flow rate of a power-law liquid, 2n / (2n + 1)",
      *(f"power_law_channel --n 64 --index {index}" for index in (0.3, 0.5, 1.5)))
def power_law_channel(run):
    index = run.flag("--index", 0.5)
    run.show("flow_rate", level=2 * index / (2 * index + 1))
    return f"flow rate {off(run['flow_rate'][-1], 2 * index / (2 * index + 1), 0.003)}"


@case("Modules", "Uptake from a gas, by the error-function solution",
      *with_each_interface("gas_uptake --n 200"))
def gas_uptake(run):
    exact = 2 * 0.5 / (1 + 0.5 * np.sqrt(0.1)) * np.sqrt(0.1 * run["t"] / np.pi)
    run.show("in_liquid", curve=exact)
    return f"uptake {off(run['in_liquid'][-1], exact[-1], 0.005)}, total {drift(run['total'], 1e-11)}"


def against_exact_profile(run):
    profile = run.table("profile.csv")
    run.axes.plot(profile["x"], profile["density"], linewidth=1)
    run.axes.plot(profile["x"], profile["exact_density"], "k--", linewidth=0.6)
    run.axes.set(xlabel="x", ylabel="density")
    error = np.abs(profile["density"] - profile["exact_density"]).sum() / profile["exact_density"].sum()
    return f"density {within(error, 1e-3)} in L1"


@case("Shocks", "Bachmann et al., Computers & Fluids 86 (2013), 4.1: the exact Riemann solution",
      "shock_tube --scheme ghost-fluid", "shock_tube --scheme mixed", "shock_tube --scheme five-equation")
def shock_tube(run):
    return against_exact_profile(run)


@case("Shocks", "The same, 4.3: a shock in water meets air",
      "shock_interface --case water-air --scheme ghost-fluid", "shock_interface --case water-air --scheme mixed",
      "shock_interface --case water-air --scheme five-equation")
def shock_interface(run):
    return against_exact_profile(run)


@case("Shocks", "The same at first order, Tables 2 and 3, levels 5, 7 and 8. The ghost-fluid method's L1 errors are 1.8, 0.51 and "
      "0.31, and it misplaces the interface by 3.55, 1.03 and 0.525 mm; Saurel and Abgrall's have 10.2, 4.81 and 3.27, and "
      "7.12, 3.51 and 2.46 mm",
      *(f"shock_interface --case water-air --order 1 --scheme {scheme} --n {n}"
        for scheme in ("ghost-fluid", "saurel-abgrall") for n in (3200, 12800, 25600)))
def first_order_tables(run):
    level = (3200, 12800, 25600).index(run.flag("--n", 0))
    errors, shifts = (((1.8, 0.51, 0.31), (3.55, 1.03, 0.525)) if "ghost-fluid" in run.command
                      else ((10.2, 4.81, 3.27), (7.12, 3.51, 2.46)))
    profile = run.table("profile.csv")
    against_exact_profile(run)
    error = np.abs(profile["density"] - profile["exact_density"]).mean()
    liquid = np.average(1 - profile["gas_fraction"], weights=profile["width"])
    shift = 1e3 * abs(-4 + 6 * liquid - 2361.4 * 0.5e-3)
    return (f"L1 {below(error, 1.5 * errors[level], '.3g')}, "
            f"interface {below(shift, 1.5 * shifts[level], '.3g')} mm")


@case("Shocks", "The Keller-Miksis equation: the first minimum at 102.9 µs, and a rebound to 0.969 mm",
      "bubble_collapse", "bubble_collapse --scheme five-equation")
def bubble_collapse(run):
    radius, t = run["radius"], run["t"]
    first = radius[t < 150e-6].argmin()
    run.show("radius", level=0.969e-3)
    return f"time {off(t[first], 102.9e-6, 0.01)}, rebound {off(radius[first:].max(), 0.969e-3, 0.01)}"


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
    return (f"upstream {off(speed('upstream', 0, 100e-6), 178, 0.06)}, jet {off(speed('upstream', 100e-6, 250e-6), 227, 0.06)}, "
            f"downstream {off(speed('downstream', 100e-6, 250e-6), 146, 0.06)}")


@case("Shocks", "A water drop behind a Mach 2.4 shock keeps its mass", "shocked_drop")
def shocked_drop(run):
    run.show("liquid_mass")
    run.axes.set(ylim=(0, 1.2 * run["liquid_mass"][0]))
    return f"mass {drift(run['liquid_mass'], 1e-12)}"


@case("Shocks", "A bubble that a 1 GPa shock crushes keeps its mass", "shock_bubble --scheme five-equation")
def shock_bubble(run):
    run.show("volume")
    return f"mass {drift(run['gas_mass'], 1e-12)}"


@case("Shocks", "A wall at 1.5 radii lengthens Rayleigh's collapse time by about Rattray's factor, 1 + 0.205 / 1.5",
      "wall_collapse")
def wall_collapse(run):
    run.show("wall_pressure")
    time = 0.915e-3 * np.sqrt(1000 / (1e7 - 1e5)) * (1 + 0.205 / 1.5)
    return (f"time {off(run['t'][run['volume'].argmin()], time, 0.05)}, "
            f"the wall's peak {run['wall_pressure'].max() / 1e6:.0f} MPa")


@case("Adaptive grids", "Bachmann et al., Table 2: the ghost-fluid method's mean error of the density, which is the limit here",
      *(f"shock_interface --case water-air --levels {level}" for level in (5, 7, 8, 9, 10, 11, 12, 13)))
def multiscale_levels(run):
    level = run.flag("--levels", 0)
    paper = {5: 1.8, 7: 0.51, 8: 0.31, 9: 0.17, 10: 0.11, 11: 0.069, 12: 0.0454, 13: 0.0305}[level]
    profile = run.table("profile.csv")
    run.axes.semilogy(profile["x"], profile["width"], linewidth=1)
    run.axes.set(xlabel="x", ylabel="width")
    error = np.average(np.abs(profile["density"] - profile["exact_density"]), weights=profile["width"])
    most = 100 * 2**level / (10 if level >= 10 else 1)
    return f"{below(error, paper, '.3g')}, with at most {below(run['cells'].max(), most, '.0f')} cells"


@case("Adaptive grids", "Cano-Lozano et al., Phys. Rev. Fluids 1 (2016), bubble 26, axisymmetric, against a grid that is fine over the whole "
      "path. With the same finest cell, Basilisk has it rise by 16.94 diameters",
      *(f"{command} --grid {grid}" for command in with_each_interface("bubble_path") for grid in ("fixed", "adaptive")))
def bubble_path(run):
    run.show("rise_velocity")
    rise, cells = run["centroid"][-1] - 3.5, f"{run['cells'].mean():.0f} cells"
    if "fixed" in run.command:
        bubble_path.fixed = rise
        return f"rise {rise:.4g}, {cells}"
    return f"rise {off(rise, bubble_path.fixed, 0.005)}, volume {drift(run['volume'], 1e-9)}, {cells}"


@case("Adaptive grids", "Bhaga and Weber, J. Fluid Mech. 105 (1981): their drag law gives terminal Reynolds numbers of 2.39, 6.96 and 19.8 at "
      "an Eötvös number of 116", *(f"bubble_path --bond 116 --galilei {galilei} --t-end 12" for galilei in (6.55, 13.96, 33.04)))
def terminal_velocity(run):
    galilei = run.flag("--galilei", 0)
    run.show("rise_velocity")
    return f"Re {off(galilei * run['rise_velocity'][-1], {6.55: 2.39, 13.96: 6.96, 33.04: 19.8}[galilei], 0.05)}"


@case("Adaptive grids", "A burst bubble at a Laplace number of 10000, with 50 cells a radius. With 100, Basilisk's jet passes the surface's "
      "level at t = 0.507", *with_each_interface("bursting_bubble"))
def bursting_bubble(run):
    run.show("tip")
    above = np.argmax((run["tip"] > 0) & (run["t"] > 0.3))
    return f"time {off(run['t'][above], 0.507, 0.1)}, speed {run['tip_velocity'][above]:.3g}"
