#pragma once

// What has crossed each open side, and what that means for the gas regions beside it.

#include <meniscus/grid/crossing.hpp>
#include <meniscus/physics/pressure_model.hpp>

#include <cmath>
#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class Crossings {
  static constexpr int D = G::dimension;

public:
  Crossings(const G& grid, double liquid_density)
      : grid_(grid), liquid_density_(liquid_density), gas_(grid.open_faces().size()),
        liquid_(gas_.size()) {}

  const CrossedSides<D>& totals() const { return totals_; }
  const GasOpenings& openings() const { return openings_; }

  /// The volumes that have left through each open face in this step, until it is settled.
  std::span<const double> liquid_out() const { return liquid_; }
  std::span<const double> gas_out() const { return gas_; }

  /// Counts one move of the interface by `moving`. It may differ from `velocity` in the gas.
  void count(const FaceField<G>& velocity, const FaceField<G>& moving,
             std::span<const double> gas_outflow, double dt) {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      const double span = open.outward() * open.area * dt;
      const double moved = span * moving[open.axis][open.face];
      liquid_[item] += moved - gas_outflow[item];
      gas_[item] += gas_outflow[item] + (span * velocity[open.axis][open.face] - moved);
      ++item;
    }
  }

  /// Finds the regions that touch a side that holds the pressure, which is given for each open
  /// face.
  [[gnu::cold]] void find_held(const GasRegions<G>& regions, const CellField<G>& fraction,
                               std::span<const double> pressures, double time) {
    sums_.assign(regions.count(), {});
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (const double pressure = pressures[item++];
          fraction[open.cell] > 0.5 && !std::isnan(pressure)) {
        Vec<double, 2>& sums = sums_[regions.label()[open.cell]];
        sums = sums + open.area * Vec<double, 2>{pressure, 1};
      }
    }
    grid_.communicator().sum(sums_);
    openings_.held.clear();
    for (const Vec<double, 2>& sums : sums_) {
      if (sums[1] > 0 && sums[0] <= 0) {
        const std::string cause =
            message("compressible gas meets a side whose pressure is ", sums[0] / sums[1],
                    "; it must be the absolute pressure, which is positive, such as "
                    "at_pressure(atmosphere)");
        time == 0 ? throw InvalidInput(cause) : throw SimulationError(cause);
      }
      openings_.held.push_back(sums[1] > 0 ? std::optional(sums[0] / sums[1]) : std::nullopt);
    }
  }

  /// Finds the regions that gas has left or joined in this step, and the state of what enters.
  /// `state(face)` gives its pressure and temperature there.
  void find_leaks(const GasRegions<G>& regions, const std::invocable<OpenFace<D>> auto& state) {
    openings_.leaks.assign(regions.parent_count(), 0);
    Vec<double, 3> entering{};
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      const int parent = regions.parent()[open.cell];
      if (const double gas = gas_[item++]; gas != 0 && parent >= 0) {
        openings_.leaks[parent] = 1;
        if (parent == regions.newborn()) {
          const RegionGas there = state(open);
          entering =
              entering + std::abs(gas) * Vec<double, 3>{there.pressure, there.temperature, 1};
        }
      }
    }
    grid_.communicator().maximum(openings_.leaks);
    grid_.communicator().sum(entering.values);
    openings_.entering = {.pressure = entering[0] / entering[2],
                          .temperature = entering[1] / entering[2]};
  }

  /// Ends the step. The gas has `density(face)`; where the regions tell how much mass has `escaped`
  /// in all, the sides share the difference as they do the volume, so that the budget closes.
  void settle(const CellField<G>& fraction, const std::invocable<OpenFace<D>> auto& density,
              std::optional<double> escaped) {
    enum Sum { liquid, gas, mass, weight };
    step_.assign(2 * D, {});
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      const double volume = std::exchange(gas_[item], 0);
      Vec<double, 4>& sums = step_[side_number(open.axis, open.end)];
      // With no gas crossing, what escapes has been vented by a side that holds the pressure.
      const bool vents = grid_.sides()(open.axis, open.end).holds_pressure();
      // Beside pure liquid, the volume of gas is mostly what the solves have left over.
      const double share = std::abs(volume) * (fraction[open.cell] + 1e-9);
      sums = sums + Vec<double, 4>{std::exchange(liquid_[item], 0), volume, volume * density(open),
                                   share + (vents ? 1e-100 * open.area : 0)};
      ++item;
    }
    grid_.communicator().sum(step_);
    const Vec<double, 4> all = std::accumulate(step_.begin(), step_.end(), Vec<double, 4>{});
    const double rest = escaped && all[weight] > 0 ? *escaped - all[mass] : 0;
    for (int side = 0; side < 2 * D; ++side) {
      Crossing& total = totals_[side];
      total.liquid_volume += step_[side][liquid];
      total.liquid_mass = liquid_density_ * total.liquid_volume;
      total.gas_volume += step_[side][gas];
      total.gas_mass +=
          step_[side][mass] + (rest != 0 ? step_[side][weight] / all[weight] * rest : 0);
    }
  }

  void keep(Archive& archive) { totals_.keep(archive); }

private:
  G grid_;
  double liquid_density_;
  std::vector<double> gas_;
  std::vector<double> liquid_;
  CrossedSides<D> totals_;
  GasOpenings openings_;
  std::vector<Vec<double, 2>> sums_;
  std::vector<Vec<double, 4>> step_;
};

} // namespace meniscus::detail
