#pragma once

#include <meniscus/core/detail/function_ref.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>

#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace meniscus {

/// A place, usually on a heated wall, at which a bubble appears whenever the liquid there is hot
/// enough and free of vapour.
template <int D> struct NucleationSite {
  Point<D> place{};
  /// Above the saturation temperature at the liquid's pressure.
  double superheat = 0;
  /// Of the ball of vapour, round `place`. By default it is three cells, the least with a
  /// curvature.
  std::optional<double> radius{};
};

namespace detail {

template <GridPolicy G> class Nucleation {
  static constexpr int D = G::dimension;

public:
  struct Seed {
    Point<D> place;
    double radius;
    /// Of the fluid that it covers.
    double volume;
  };

  [[gnu::cold]] Nucleation(const G& grid, std::span<const NucleationSite<D>> sites) : grid_(grid) {
    for (const NucleationSite<D>& site : sites) {
      add(site, message("nucleation site ", sites_.size()));
    }
  }

  /// Calls `plant(seed, pressure)` for each site that is due. `superheat(cell, pressure)` is the
  /// liquid's. Returns the cells round the seeds: what specks and traces they hold, a seed
  /// swallows.
  [[gnu::cold]] std::span<const Cell<D>>
  check(const CellField<G>& fraction, const FunctionRef<double(Cell<D>)>& pressure,
        const FunctionRef<double(Cell<D>, double)>& superheat,
        const FunctionRef<void(const Seed&, double)>& plant) {
    enum Sum { gas, local_pressure, local_superheat };
    sums_.assign(sites_.size(), {});
    for (std::size_t item = 0; const Site& site : sites_) {
      Point<3>& sums = sums_[item++];
      for (const Cell<D> cell : site.surroundings) {
        sums[gas] += fraction[cell] > 0.5 ? 1 : 0;
      }
      if (site.nearest && sums[gas] == 0) {
        sums[local_pressure] = pressure(*site.nearest);
        sums[local_superheat] = superheat(*site.nearest, sums[local_pressure]);
      }
    }
    grid_.communicator().sum(sums_);
    seeded_.clear();
    for (std::size_t item = 0; const Site& site : sites_) {
      if (const Point<3>& sums = sums_[item++];
          sums[gas] == 0 && sums[local_superheat] > site.superheat) {
        plant(site.seed, sums[local_pressure]);
        seeded_.insert(seeded_.end(), site.surroundings.begin(), site.surroundings.end());
      }
    }
    return seeded_;
  }

private:
  struct Site {
    Seed seed;
    double superheat;
    /// The fluid cell nearest to it, if that is this block's.
    std::optional<Cell<D>> nearest;
    std::vector<Cell<D>> surroundings;
  };

  [[gnu::cold]] void add(const NucleationSite<D>& site, const std::string& name) {
    require_non_negative(name + "'s superheat", site.superheat);
    for (int a = 0; a < D; ++a) {
      require_within(message(name, "'s ", axis_name(a)), site.place[a], grid_.origin()[a],
                     grid_.origin()[a] + grid_.size()[a]);
    }
    const auto [nearest, width] = find_nearest(site.place);
    const double radius = site.radius.value_or(3 * width);
    require_within(name + "'s radius", radius, 1.5 * width, norm(grid_.size()));
    Site& added = sites_.emplace_back(Site{{site.place, radius, 0}, site.superheat, nearest, {}});
    // Two more cells keep the seed's profile apart from any other.
    for (const auto& [cell, share] :
         covered_cells(grid_, Shape<D>(Ball<D>{site.place, radius + 2 * width}))) {
      added.surroundings.push_back(cell);
    }
    for (const auto& [cell, share] : covered_cells(grid_, Shape<D>(Ball<D>{site.place, radius}))) {
      added.seed.volume += share * grid_.metric().volume(cell);
    }
    seeded_.reserve(seeded_.capacity() + added.surroundings.size());
    grid_.communicator().sum(std::span(&added.seed.volume, 1));
  }

  /// With the width of that cell, which all blocks learn.
  std::pair<std::optional<Cell<D>>, double> find_nearest(const Point<D>& place) const {
    Cell<D> nearest{};
    double least = std::numeric_limits<double>::max();
    for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
      const double distance = norm(cell_centre(grid_, cell) - place);
      if (distance < least && !grid_.solids().contains(cell)) {
        least = distance;
        nearest = cell;
      }
    });
    double closest[] = {-least};
    grid_.communicator().maximum(closest);
    // Of blocks that are equally near, the first has it.
    double owner[] = {-closest[0] == least ? -1.0 * grid_.communicator().rank() : -1e9};
    grid_.communicator().maximum(owner);
    const bool mine = -owner[0] == grid_.communicator().rank();
    double width[] = {0};
    for (int a = 0; a < D && mine; ++a) {
      width[0] = greater<double>(width[0], grid_.metric().width(a, nearest));
    }
    grid_.communicator().maximum(width);
    return {mine ? std::optional(nearest) : std::nullopt, width[0]};
  }

  G grid_;
  std::vector<Site> sites_;
  std::vector<Point<3>> sums_;
  std::vector<Cell<D>> seeded_;
};

} // namespace detail
} // namespace meniscus
