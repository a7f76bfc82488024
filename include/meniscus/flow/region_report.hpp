#pragma once

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/physics/momentum/mixture.hpp>
#include <meniscus/physics/pressure_model.hpp>

#include <cmath>
#include <numbers>
#include <vector>

namespace meniscus {

/// One body of gas. Means are by volume.
template <int D> struct Region {
  /// It lasts while the region does. The first ids follow the order in which the gas was added.
  int id = 0;
  double volume = 0;
  double mass = 0;
  double pressure = 0;
  double temperature = 0;
  /// Within the box, also for a region that crosses a periodic side.
  Point<D> centroid{};
  Point<D> velocity{};
};

namespace detail {

/// Fills in each region's id, volume, centroid and velocity.
template <GridPolicy G>
std::vector<Region<G::dimension>> locate_regions(const G& grid, const GasRegions<G>& regions,
                                                 const CellField<G>& fraction,
                                                 const FaceField<G>& velocity) {
  constexpr int D = G::dimension;
  // Along a periodic axis, places count from the region's circular mean.
  std::vector<Point<D>> anchor(regions.count());
  for (int axis = 0; axis < D; ++axis) {
    if (grid.periodic(axis)) {
      const double wavenumber = 2 * std::numbers::pi / grid.size()[axis];
      std::vector<Vec<double, 2>> phase;
      regions.integrate(phase, [&](Cell<D> cell, int /*region*/) {
        const double angle = wavenumber * cell_centre(grid, cell)[axis];
        return double{fraction[cell]} * Vec<double, 2>{std::cos(angle), std::sin(angle)};
      });
      for (int region = 0; region < regions.count(); ++region) {
        // A band round the whole axis has no such mean.
        const bool closed = norm(phase[region]) < 1e-6 * regions.volumes()[region];
        anchor[region][axis] = closed ? grid.origin()[axis] + grid.size()[axis] / 2
                                      : std::atan2(phase[region][1], phase[region][0]) / wavenumber;
      }
    }
  }
  std::vector<Vec<double, 2 * D>> moments;
  regions.integrate(moments, [&](Cell<D> cell, int region) {
    const Point<D> offset = cell_centre(grid, cell) - anchor[region];
    Vec<double, 2 * D> values{};
    for_each_axis<D>([&](int a) {
      values[a] = grid.periodic(a) ? std::remainder(offset[a], grid.size()[a]) : offset[a];
      values[D + a] = midway(velocity[a].read(), cell, grid.layout().unit(a));
    });
    return double{fraction[cell]} * values;
  });
  std::vector<Region<D>> located(regions.count());
  for (int number = 0; number < regions.count(); ++number) {
    Region<D>& region = located[number];
    region.id = regions.ids()[number];
    region.volume = regions.volumes()[number];
    for (int a = 0; a < D; ++a) {
      const double place = anchor[number][a] + moments[number][a] / region.volume;
      const double turns =
          grid.periodic(a) ? std::floor((place - grid.origin()[a]) / grid.size()[a]) : 0;
      region.centroid[a] = place - turns * grid.size()[a];
      region.velocity[a] = moments[number][D + a] / region.volume;
    }
  }
  return located;
}

/// The mean of a field in each region.
template <GridPolicy G>
std::vector<double> region_means(const GasRegions<G>& regions, const CellField<G>& fraction,
                                 const CellField<G>& field) {
  std::vector<Vec<double, 1>> sums;
  regions.integrate(sums, [&](Cell<G::dimension> cell, int region) {
    return Vec<double, 1>{fraction[cell] / regions.volumes()[region] * field[cell]};
  });
  std::vector<double> means;
  means.reserve(sums.size());
  for (const Vec<double, 1>& mean : sums) {
    means.push_back(mean[0]);
  }
  return means;
}

/// The mass that is conserved, by `cell_density`, times the mean of u^2 / 2 by the sharp densities.
/// The tail of a level set lies in the gas's boundary layer, whose velocity is not the liquid's.
template <GridPolicy G>
double sharp_kinetic_energy(const G& grid, const FaceField<G>& density,
                            const FaceField<G>& velocity,
                            const Kernel<G::dimension> auto& cell_density) {
  return sum_over_axes<G::dimension>([&](int a) {
    const Vec<double, 3> sums =
        sum(grid, grid.interior(),
            [=, &solids = grid.solids(), rho = density[a].read(), u = velocity[a].read(),
             metric = grid.metric()](Cell<G::dimension> c) {
              const auto high = c + metric.unit(a);
              return (solids.contains(c) ? 0 : double{metric.volume(c)}) *
                     Vec<double, 3>{cell_density(c), rho[c] + rho[high],
                                    rho[c] * square(u[c]) + rho[high] * square(u[high])};
            });
    return sums[0] * (sums[2] / sums[1]) / 2;
  });
}

template <GridPolicy G>
double kinetic_energy(const G& grid, const Liquid& liquid, const Gas& gas,
                      const CellField<G>& fraction, const GasMatter<G>* matter,
                      const MixtureDensity<G>& density, const FaceField<G>& velocity) {
  const auto total = [&](const auto gas_density) {
    if (density.sharp() != nullptr) {
      return sharp_kinetic_energy(
          grid, *density.sharp(), velocity,
          [=, f = fraction.read(), heavy = liquid.density](Cell<G::dimension> c) {
            return (1 - f[c]) * heavy + f[c] * gas_density(c);
          });
    }
    return sum(grid, grid.interior(),
               [=, f = fraction.read(), u = velocity.read(), metric = grid.metric(),
                heavy = liquid.density](Cell<G::dimension> c) {
                 const double squares = sum_over_axes<G::dimension>(
                     [&](int a) { return square(u[a][c]) + square(u[a][c + metric.unit(a)]); });
                 return ((1 - f[c]) * heavy + f[c] * gas_density(c)) * squares * metric.volume(c) /
                        4;
               });
  };
  if (matter == nullptr) {
    return total([light = gas.density](Cell<G::dimension> /*cell*/) { return light; });
  }
  return total([light = matter->density.read()](Cell<G::dimension> cell) { return light[cell]; });
}

} // namespace detail

/// The volume of all gas together, its centroid in the box and its mean velocity.
template <int D> struct GasMoments {
  double volume = 0;
  Point<D> centroid{};
  Point<D> velocity{};
};

template <GridPolicy G>
GasMoments<G::dimension> gas_moments(const G& grid, const CellField<G>& fraction,
                                     const FaceField<G>& velocity) {
  constexpr int D = G::dimension;
  const auto sums = sum(
      grid, grid.interior(),
      [&grid, f = fraction.read(), u = velocity.read(), metric = grid.metric()](Cell<D> cell) {
        const Point<D> place = cell_centre(grid, cell);
        return (double{f[cell]} * metric.volume(cell)) * per_axis<2 * D + 1>([&](auto k) -> double {
                 if constexpr (k < D) {
                   return place[k];
                 } else if constexpr (k < 2 * D) {
                   return midway(u[k - D], cell, metric.unit(k - D));
                 } else {
                   return 1;
                 }
               });
      });
  const double volume = sums[2 * D];
  return {volume, per_axis<D>([&](int a) { return sums[a] / volume; }),
          per_axis<D>([&](int a) { return sums[D + a] / volume; })};
}

} // namespace meniscus
