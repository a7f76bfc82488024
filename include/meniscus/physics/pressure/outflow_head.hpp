#pragma once

// The hydrostatic pressure on the outflows: the weight of the pool that stands beside each, and of
// the gas above it. A drop or a jet in the gas rests on nothing, and a bubble in the pool floats,
// so neither changes it.

#include <meniscus/grid/domain.hpp>
#include <meniscus/physics/forces.hpp>

#include <algorithm>
#include <functional>
#include <limits>
#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class OutflowHead {
  static constexpr int D = G::dimension;
  using Index = Vec<int, D>;

public:
  /// The fields beside the sides, and the gas's share outside each open face.
  struct Fluid {
    const CellField<G>& fraction;
    const FaceField<G>& inverse_density;
    const CellField<G>* gas_density;
    std::span<const double> outside;
    /// What the forces give the low faces of each open face's cell, and the open face itself.
    std::span<const Point<D>> accelerations;
  };

  [[gnu::cold]] OutflowHead(const G& grid, SpaceTimeVector gravity, SpaceTimeVector body_force,
                            double liquid_density, double gas_density)
      : grid_(grid), gravity_(std::move(gravity)), body_force_(std::move(body_force)),
        liquid_density_(liquid_density), gas_density_(gas_density) {
    for (int side = 0; side < 2 * D; ++side) {
      if (const End end = both_ends[side % 2];
          grid.sides()(side / 2, end).kind == Side::Kind::outflow) {
        outflows_.push_back({side / 2, end == End::low ? 0 : grid.cells()[side / 2] - 1, end});
      }
    }
  }

  /// Adds the head to the pressure of each open face of an outflow.
  [[gnu::cold]] void add(const Fluid& fluid, double time, std::span<double> pressures) {
    time_ = time;
    find_summit();
    // An outflow along gravity has the pool's surface, and passes its head on to the others.
    std::ranges::sort(outflows_, {}, [&](const Outflow& side) {
      return std::tuple(side.axis == axes_[D - 1], side.axis, side.layer);
    });
    for (std::size_t number = 0; number < outflows_.size(); ++number) {
      gather(outflows_[number], fluid);
      integrate(number);
      publish(outflows_[number], fluid, pressures);
    }
  }

private:
  /// The entries of a cell beside an outflow. Those from `force` on are along each axis.
  enum Entry { phase, gas_density, head, gas_head, force };
  /// The values of `phase`. Gas is open if there is gas outside too.
  static constexpr double solid = 0;
  static constexpr double liquid = 1;
  static constexpr double trapped_gas = 2;
  static constexpr double open_gas = 3;
  using Record = Vec<double, force + D>;

  struct Outflow {
    int axis;
    int layer;
    End end;
    /// Of all blocks.
    std::vector<Record> cells{};
  };

  Point<D> centre(const Index& index) const {
    return cell_centre(grid_, grid_.layout().cell(index - grid_.first_cell()));
  }

  Record& at(Outflow& side, const Index& index) const {
    std::size_t place = 0;
    for (int a = 0; a < D; ++a) {
      place = a == side.axis ? place : place * grid_.cells()[a] + index[a];
    }
    return side.cells[place];
  }

  /// The rise of the pressure along a straight line in a fluid of that density.
  double weight(double density, const Point<D>& from, const Point<D>& to) const {
    const Point<D> middle = 0.5 * (from + to);
    return sum_over_axes<D>([&](int a) {
      return to[a] == from[a] || grid_.periodic(a)
                 ? 0
                 : (density * gravity_[a](middle, time_) + body_force_[a](middle, time_)) *
                       (to[a] - from[a]);
    });
  }

  /// The highest corner of a side.
  Point<D> top_of(int axis, End end) const {
    return per_axis<D>([&](int a) {
      const bool high = a == axis ? end == End::high : down_[a] < 0;
      return grid_.origin()[a] + (high ? grid_.size()[a] : 0);
    });
  }

  /// The gas has the flow's own pressure at the highest point where any side holds the pressure.
  void find_summit() {
    down_ = per_axis<D>([&](int a) {
      return grid_.periodic(a) ? 0 : gravity_[a](grid_.origin() + 0.5 * grid_.size(), time_);
    });
    axes_ = per_axis<D>([](int a) { return a; });
    std::ranges::sort(axes_, {}, [&](int a) { return std::pair(std::abs(down_[a]), a); });
    double least = std::numeric_limits<double>::infinity();
    for (int side = 0; side < 2 * D; ++side) {
      const Point<D> top = top_of(side / 2, both_ends[side % 2]);
      if (grid_.sides()(side / 2, both_ends[side % 2]).holds_pressure() &&
          dot(down_, top) < least) {
        least = dot(down_, top);
        summit_ = top;
      }
    }
  }

  void gather(Outflow& side, const Fluid& fluid) {
    side.cells.assign(cell_count(grid_) / grid_.cells()[side.axis], {});
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (open.axis == side.axis && open.end == side.end) {
        Record& cell = at(side, global_index(grid_, open.cell));
        const bool gas = fluid.fraction[open.cell] > 0.5;
        cell[phase] = !gas ? liquid : (fluid.outside[item] > 0.5 ? open_gas : trapped_gas);
        cell[gas_density] =
            gas && fluid.gas_density != nullptr ? (*fluid.gas_density)[open.cell] : gas_density_;
        for (int a = 0; a < D; ++a) {
          const double inverse = fluid.inverse_density[a][open.cell];
          cell[force + a] = inverse > 0 ? fluid.accelerations[item][a] / inverse : 0;
        }
      }
      ++item;
    }
    grid_.communicator().sum(side.cells);
    for (Record& cell : side.cells) {
      cell[gas_density] = cell[phase] == solid ? gas_density_ : cell[gas_density];
    }
  }

  /// From the side's highest cell along its top edge, and from there down its columns.
  void integrate(std::size_t number) {
    Outflow& side = outflows_[number];
    const Index top = per_axis<D>([&](int a) {
      return a == side.axis ? side.layer : (down_[a] < 0 ? grid_.cells()[a] - 1 : 0);
    });
    const Point<D> corner = top_of(side.axis, side.end);
    Record& first = at(side, top);
    first[gas_head] = weight(first[gas_density], summit_, centre(top));
    first[head] = weight(liquid_density_, corner, centre(top));
    IndexBox<D> done{top, top + Index::filled(1), {}};
    for (const int axis : axes_) {
      if (axis != side.axis) {
        for_each_in_order(done, [&](Cell<D> start) { descend(side, axis, start.index); });
        done = done.sliced(axis, 0, grid_.cells()[axis]);
      }
    }
    first[head] = D == 1 && first[phase] == open_gas ? first[gas_head] : first[head];
    if (number > 0 && outflows_[0].axis != side.axis) {
      join(side, outflows_[0], top);
    }
  }

  /// Where two outflows share a cell of the pool, they have one head.
  void join(Outflow& side, Outflow& earlier, Index shared) {
    shared[earlier.axis] = earlier.layer;
    const double step = at(earlier, shared)[head] - at(side, shared)[head];
    const bool in_pool = std::ranges::none_of(
        side.cells, [](const Record& cell) { return cell[phase] == open_gas; });
    for (Record& cell : side.cells) {
      cell[head] += in_pool ? step : 0;
    }
  }

  void descend(Outflow& side, int axis, const Index& top) {
    const int count = grid_.cells()[axis];
    const auto index = [&](int depth) {
      Index place = top;
      place[axis] += down_[axis] < 0 ? -depth : depth;
      return place;
    };
    const auto cell = [&](int depth) -> Record& { return at(side, index(depth)); };
    // The pool starts with the first liquid below all gas that is open to the outside.
    int surface = count;
    bool has_gas = false;
    for (int depth = count - 1; depth >= 0 && cell(depth)[phase] != open_gas; --depth) {
      surface = cell(depth)[phase] == liquid ? depth : surface;
    }
    for (int depth = 0; depth < surface; ++depth) {
      has_gas = has_gas || cell(depth)[phase] > liquid;
    }
    cell(0)[head] = has_gas ? cell(0)[gas_head] : cell(0)[head];
    for (int depth = 1; depth < count; ++depth) {
      const Record& above = cell(depth - 1);
      Record& own = cell(depth);
      const Point<D> from = centre(index(depth - 1));
      const Point<D> to = centre(index(depth));
      const double gas = weight((above[gas_density] + own[gas_density]) / 2, from, to);
      const bool is_cut = depth == surface && above[phase] != solid && down_[axis] != 0;
      const double cut = (down_[axis] < 0 ? above : own)[force + axis] * (to - from)[axis];
      own[gas_head] = above[gas_head] + gas;
      own[head] = above[head] + (is_cut                       ? cut
                                 : has_gas && depth < surface ? gas
                                                              : weight(liquid_density_, from, to));
    }
  }

  /// The last half cell, out to the side, bears just what its face is pushed with.
  void publish(Outflow& side, const Fluid& fluid, std::span<double> pressures) {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (open.axis == side.axis && open.end == side.end) {
        pressures[item] += at(side, global_index(grid_, open.cell))[head] +
                           open.outward() * fluid.accelerations[item][open.axis] /
                               (2 * fluid.inverse_density[open.axis][open.face] *
                                grid_.metric().inverse_distance(open.axis, open.face));
      }
      ++item;
    }
  }

  G grid_;
  SpaceTimeVector gravity_;
  SpaceTimeVector body_force_;
  double liquid_density_;
  double gas_density_;
  double time_ = 0;
  /// Gravity in the middle of the box, and the axes in the order of its strength along them.
  Point<D> down_{};
  Index axes_{};
  Point<D> summit_{};
  std::vector<Outflow> outflows_;
};

} // namespace meniscus::detail
