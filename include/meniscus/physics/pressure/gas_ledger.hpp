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

  /// The same, for a caller who gives it back to the liquid.
  double take_lost_mass() { return std::exchange(lost_mass_, 0); }

  /// The mass that left through open sides in the last step.
  double escaped_mass() const { return escaped_mass_; }

  [[gnu::cold]] void keep(Archive& archive) {
    archive("mass", records_, &RegionRecord::mass);
    archive("pressure", records_, &RegionRecord::pressure);
    archive("temperature", records_, &RegionRecord::temperature);
    archive("compression", records_, &RegionRecord::compression);
    archive("expansion", records_, &RegionRecord::expansion);
    archive("ringing", records_, &RegionRecord::ringing);
    archive("lost_mass", lost_mass_);
  }

  [[gnu::cold]] void restart(std::span<const RegionGas> added) {
    records_.clear();
    for (const RegionGas& gas : added) {
      records_.push_back({gas});
    }
    lost_mass_ = 0;
  }

  /// Gives each region the mean, by volume, of its parents' pressures and densities. The mean
  /// pressure keeps their internal energy. With `one_pressure` it is taken over all regions.
  template <GridPolicy G>
  [[gnu::cold]] void inherit(const GasSurroundings<G>& gas, bool one_pressure) {
    const GasRegions<G>& regions = gas.regions;
    std::swap(records_, parents_);
    const bool seeded = gas.exchange != nullptr && gas.exchange->seeds.mass > 0;
    parents_.resize(regions.parent_count(), {seeded ? gas.exchange->seeds : gas.openings.entering});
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
  /// to `measured(region)`, the mass that the fields give them. One that is open to a side has just
  /// that mass, and the rest has escaped.
  template <GridPolicy G, std::invocable<int> Measured>
  [[gnu::cold]] void settle_masses(const GasSurroundings<G>& gas, const Measured& measured) {
    const GasRegions<G>& regions = gas.regions;
    parent_fate_.assign(parents_.size(), Fate::vanished);
    fate_.assign(regions.count(), Fate::kept);
    bool pool_is_open = false;
    for (const auto& [parent, child, volume] : regions.inheritances()) {
      const bool open = gas.openings.has_leaked(parent) || gas.openings.pressure(child);
      pool_is_open = pool_is_open || (open && regions.has_traded(child));
      parent_fate_[parent] = fate_[child] =
          regions.has_traded(child) ? Fate::pooled : (open ? Fate::open : Fate::kept);
    }
    const auto is_open = [&](Fate fate) {
      return fate == Fate::open || (fate == Fate::pooled && pool_is_open);
    };
    double pool = 0;
    escaped_mass_ = 0;
    for (int parent = 0; parent < std::ssize(parents_); ++parent) {
      const Fate fate = parent_fate_[parent];
      if (is_open(fate) || gas.openings.has_leaked(parent)) {
        escaped_mass_ += parents_[parent].mass;
      } else if (fate != Fate::kept) {
        (fate == Fate::pooled ? pool : lost_mass_) += parents_[parent].mass;
      }
    }
    double claimed = 0;
    for (int region = 0; region < regions.count(); ++region) {
      claimed += fate_[region] == Fate::pooled ? measured(region) : 0;
    }
    for (int region = 0; region < regions.count(); ++region) {
      if (is_open(fate_[region])) {
        records_[region].mass = measured(region);
        escaped_mass_ -= records_[region].mass;
      } else if (fate_[region] == Fate::pooled) {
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
  enum class Fate { vanished, pooled, kept, open };

  std::vector<RegionRecord> records_;
  std::vector<RegionRecord> parents_;
  std::vector<Fate> parent_fate_;
  std::vector<Fate> fate_;
  double escaped_mass_ = 0;
  double lost_mass_ = 0;
};

} // namespace meniscus::detail

namespace meniscus {

/// For a pressure model of your own.
using GasLedger = detail::GasLedger;

} // namespace meniscus
