#pragma once

// The gas of each region, carried through merging and splitting so that no mass goes astray.

#include <meniscus/physics/pressure_model.hpp>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

struct RegionRecord : RegionGas {
  /// The means of (dP/dt) / P and of (dV/dt) / V over the last step.
  double compression = 0;
  double expansion = 0;
  /// The envelope of the volume's relative oscillation.
  double ringing = 0;
};

class GasLedger {
public:
  std::span<RegionRecord> records() { return records_; }
  std::span<const RegionRecord> records() const { return records_; }

  /// The records from before `inherit`.
  std::span<const RegionRecord> parents() const { return parents_; }

  /// The mass of the regions that have vanished from the grid.
  double lost_mass() const { return lost_mass_; }

  void restart(std::span<const RegionGas> added) {
    records_.clear();
    for (const RegionGas& gas : added) {
      records_.push_back({gas});
    }
    lost_mass_ = 0;
  }

  /// Gives each region the mean, by volume, of its parents' pressures and densities. The mean
  /// pressure keeps their internal energy. With `one_pressure` it is taken over all regions.
  template <GridPolicy G> void inherit(const GasRegions<G>& regions, bool one_pressure) {
    std::swap(records_, parents_);
    records_.assign(regions.count(), {});
    double total_volume = 0;
    double total_energy = 0;
    for (const auto& [from, to, volume] : regions.inheritances()) {
      const RegionRecord& parent = parents_[from];
      RegionRecord& child = records_[to];
      const double share = volume / regions.volumes()[to];
      child.mass = parent.mass;
      child.pressure += share * parent.pressure;
      // Until the division below, this is the density times the gas constant.
      child.temperature += share * parent.pressure / parent.temperature;
      child.compression += share * parent.compression;
      child.expansion += share * parent.expansion;
      child.ringing = std::max(child.ringing, parent.ringing);
      total_volume += volume;
      total_energy += volume * parent.pressure;
    }
    for (RegionRecord& child : records_) {
      child.pressure = one_pressure ? total_energy / total_volume : child.pressure;
      child.temperature = child.pressure / child.temperature;
    }
  }

  /// A region that has not traded gas keeps its mass. The others share what is left, in proportion
  /// to `measured(region)`, the mass that the fields give them.
  template <GridPolicy G, std::invocable<int> Measured>
  void settle_masses(const GasRegions<G>& regions, const Measured& measured) {
    fate_.assign(parents_.size(), Fate::vanished);
    for (const Inheritance& share : regions.inheritances()) {
      fate_[share.parent] = regions.has_traded(share.child) ? Fate::pooled : Fate::kept;
    }
    double pool = 0;
    for (std::size_t parent = 0; parent < parents_.size(); ++parent) {
      pool += fate_[parent] == Fate::pooled ? parents_[parent].mass : 0;
      lost_mass_ += fate_[parent] == Fate::vanished ? parents_[parent].mass : 0;
    }
    double claimed = 0;
    for (int region = 0; region < regions.count(); ++region) {
      claimed += regions.has_traded(region) ? measured(region) : 0;
    }
    for (int region = 0; region < regions.count(); ++region) {
      if (regions.has_traded(region)) {
        records_[region].mass = measured(region) * (pool / claimed);
      }
    }
  }

  template <GridPolicy G>
  double mean_pressure(const GasRegions<G>& regions, double otherwise) const {
    double volume = 0;
    double energy = 0;
    for (int region = 0; region < regions.count(); ++region) {
      volume += regions.volumes()[region];
      energy += regions.volumes()[region] * records_[region].pressure;
    }
    return volume > 0 ? energy / volume : otherwise;
  }

  template <GridPolicy G> void require_physical(const GasRegions<G>& regions) const {
    for (int region = 0; region < regions.count(); ++region) {
      const double pressure = records_[region].pressure;
      if (!std::isfinite(pressure) || pressure <= 0) {
        throw SimulationError(
            message("the pressure of gas region ", regions.ids()[region], " is ", pressure));
      }
    }
  }

private:
  enum class Fate { vanished, pooled, kept };

  std::vector<RegionRecord> records_;
  std::vector<RegionRecord> parents_;
  std::vector<Fate> fate_;
  double lost_mass_ = 0;
};

} // namespace meniscus::detail
