#pragma once

// What a flow asks of each slab of cells. The interface asks for the finest width. A field's detail
// is the distance of a cell's value from the line through its neighbours' (Harten, Comm. Pure Appl.
// Math. 48, 1995). It goes with the square of the width, which gives the width that meets the
// tolerance.

#include <meniscus/adaptive/detail/lattice.hpp>
#include <meniscus/io/detail/simulation_view.hpp>

#include <cmath>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace meniscus::detail {

/// For each slab along each axis of the whole grid.
struct Demand {
  /// One over the width that it asks for, in cells of the lattice.
  Vec<std::vector<double>, 3> fineness;
  /// 1 where it holds the interface.
  Vec<std::vector<double>, 3> interface;
  /// The most cells of the lattice that the fluid crosses in a step.
  double courant = 0;
  /// Then the step follows the waves, which cross a cell in it.
  bool has_waves = true;
};

template <std::floating_point T> class Survey {
public:
  /// A field of this block, with one layer of halo where another block or a period lies beyond.
  struct Values {
    const T* origin = nullptr;
    Vec<std::ptrdiff_t, 3> stride{};

    const T* row(int j, int k) const { return origin + j * stride[1] + k * stride[2]; }
  };

  /// The arguments outlive it.
  [[gnu::cold]] Survey(const Lattice& lattice, const LatticeFaces& faces, const GridView& grid)
      : lattice_(&lattice), faces_(&faces), grid_(&grid), liquid_(grid.own_cells[0]) {
    for (int axis = 0; axis < 3; ++axis) {
      demand_.fineness[axis].resize(grid.cells[axis]);
      demand_.interface[axis].resize(grid.cells[axis]);
      shares_[axis] = shares_of_next(axis, false);
    }
  }

  /// It comes before the other fields, and outlives them.
  [[gnu::noinline]] void add_fraction(const Values& fraction,
                                      FunctionRef<bool(const Vec<int, 3>&)> is_released) {
    fraction_ = fraction;
    for_each_row([&](int j, int k) {
      const T* const f = fraction.row(j, k);
      int changes = 0;
      for (int axis = 0; axis < grid_->dimension; ++axis) {
        const std::ptrdiff_t step = fraction.stride[axis];
        for (int i = 0; i < grid_->own_cells[0]; ++i) {
          changes += int{std::abs(f[i + step] - f[i]) + std::abs(f[i - step] - f[i]) > least_jump};
        }
      }
      for (int i = 0; changes > 0 && i < grid_->own_cells[0]; ++i) {
        mark_interface({i, j, k}, is_released);
      }
    });
  }

  void add_interface(const Vec<int, 3>& index) {
    for (int axis = 0; axis < grid_->dimension; ++axis) {
      demand_.interface[axis][grid_->first[axis] + index[axis]] = 1;
    }
  }

  /// A width in space.
  void add_widest(const Vec<int, 3>& index, double width) {
    for (int axis = 0; axis < grid_->dimension; ++axis) {
      double& fineness = demand_.fineness[axis][grid_->first[axis] + index[axis]];
      fineness = greater(fineness, lattice_->width[axis] / width);
    }
  }

  /// The components of a velocity are measured against one range.
  [[gnu::noinline]] void add_field(std::string_view name, const Values& values, int face_axis) {
    const bool is_velocity = name.starts_with("velocity");
    demand_.has_waves = demand_.has_waves && (!is_velocity || face_axis < 0);
    // Without sound the pressure only follows the velocity.
    if (name == "pressure" && !demand_.has_waves) {
      return;
    }
    Details& details = details_.emplace_back();
    details.is_velocity = is_velocity;
    const std::vector<T> on_faces =
        face_axis < 0 ? std::vector<T>{} : shares_of_next(face_axis, true);
    for (int axis = 0; axis < grid_->dimension; ++axis) {
      details.greatest[axis].resize(2 * static_cast<std::size_t>(grid_->cells[axis]));
    }
    for_each_row([&](int j, int k) {
      measure_row(values, j, k, details);
      for (int axis = 0; axis < grid_->dimension; ++axis) {
        find_details(values, {0, j, k}, axis, axis == face_axis ? on_faces : shares_[axis],
                     details);
      }
    });
  }

  /// It is the same in all blocks. `step` is the longest that the flow may take.
  [[gnu::cold]] Demand demand(double tolerance, double step) {
    const Communicator& blocks = *grid_->blocks;
    double finest = lattice_->width[0];
    for (int axis = 1; axis < grid_->dimension; ++axis) {
      finest = lesser(finest, lattice_->width[axis]);
    }
    Point<2> speeds{};
    for (Details& details : details_) {
      blocks.maximum(details.extremes);
      for (int phase = 0; phase < 2 && details.is_velocity; ++phase) {
        speeds[phase] = greater(speeds[phase], details.scale(phase));
        demand_.courant = greater(demand_.courant, details.size() * step / finest);
      }
    }
    for (const Details& details : details_) {
      // Below these a velocity is the noise of the solvers.
      const double least = (demand_.has_waves ? 1e-6 : 1e-3) * finest / step;
      weigh(details, tolerance * per_axis<2>([&](int phase) {
                       return details.is_velocity ? greater(speeds[phase], least)
                                                  : details.scale(phase);
                     }));
    }
    for (int axis = 0; axis < grid_->dimension; ++axis) {
      blocks.maximum(demand_.fineness[axis]);
      blocks.maximum(demand_.interface[axis]);
    }
    return std::move(demand_);
  }

private:
  /// A fraction that changes less from cell to cell is a trace, or the tail of a profile.
  static constexpr T least_jump = T(0.05);

  struct Details {
    bool is_velocity = false;
    /// The greatest value and the negative of the least, in the liquid and then in the gas.
    double extremes[4] = {-1e300, -1e300, -1e300, -1e300};
    /// By slab, and then by phase.
    Vec<std::vector<T>, 3> greatest;

    double size() const { return greater(*std::ranges::max_element(extremes), 0.0); }

    /// Each phase has its own, so that a shock in air counts beside one in water. A field that is
    /// uniform but for round-off must ask for nothing.
    double scale(int phase) const {
      const double whole = greater(extremes[0], extremes[2]) + greater(extremes[1], extremes[3]);
      const double noise = greater(1e-6, 1e3 * std::numeric_limits<T>::epsilon()) * size();
      return greater(extremes[2 * phase] + extremes[2 * phase + 1], greater(0.01 * whole, noise));
    }
  };

  void for_each_row(const std::invocable<int, int> auto& body) const {
    for (int k = 0; k < grid_->own_cells[2]; ++k) {
      for (int j = 0; j < grid_->own_cells[1]; ++j) {
        body(j, k);
      }
    }
  }

  AxisFaces faces(int axis) const { return {(*faces_)[axis], lattice_->periodic[axis]}; }

  void mark_interface(const Vec<int, 3>& index, FunctionRef<bool(const Vec<int, 3>&)> is_released) {
    const T* const f = fraction_.row(index[1], index[2]) + index[0];
    int across = -1;
    double steepest = 0;
    for (int axis = 0; axis < grid_->dimension; ++axis) {
      for (const int sign : {-1, 1}) {
        const T jump = std::abs(f[sign * fraction_.stride[axis]] - *f);
        Vec<int, 3> beside = index;
        beside[axis] += sign;
        if (jump > least_jump && !grid_->is_solid(beside) && !grid_->is_solid(index)) {
          const double slope = jump / faces(axis).width(grid_->first[axis] + index[axis]);
          across = slope > steepest ? axis : across;
          steepest = greater(steepest, slope);
        }
      }
    }
    if (across >= 0 && is_released(index)) {
      demand_.interface[across][grid_->first[across] + index[across]] = 1;
    } else if (across >= 0) {
      add_interface(index);
    }
  }

  /// The next cell's weight in the line through a cell's neighbours, or -1 at a side of the box.
  [[gnu::noinline]] std::vector<T> shares_of_next(int axis, bool on_faces) const {
    const AxisFaces along = faces(axis);
    const auto place = [&](int index) { return on_faces ? along[index] : along.centre(index); };
    std::vector<T> shares(grid_->own_cells[axis], -1);
    for (int own = 0; own < grid_->own_cells[axis]; ++own) {
      const int i = grid_->first[axis] + own;
      if (along.periodic() || (i > 0 && i + 1 < along.cells())) {
        shares[own] = static_cast<T>((place(i) - place(i - 1)) / (place(i + 1) - place(i - 1)));
      }
    }
    return shares;
  }

  /// Widens the ranges by the row's pure cells, and notes which cells are liquid.
  void measure_row(const Values& values, int j, int k, Details& details) {
    constexpr T trace = T(1e-3);
    constexpr T none = -std::numeric_limits<T>::max();
    const T* const q = values.row(j, k);
    const T* const f = fraction_.origin != nullptr ? fraction_.row(j, k) : nullptr;
    Vec<T, 4> extremes = Vec<T, 4>::filled(none);
    for (int i = 0; i < grid_->own_cells[0]; ++i) {
      const T gas = f != nullptr ? f[i] : 0;
      liquid_[i] = gas > T{0.5} ? 0 : 1;
      if (gas < trace) {
        extremes[0] = greater(extremes[0], q[i]);
        extremes[1] = greater(extremes[1], -q[i]);
      } else if (gas > 1 - trace) {
        extremes[2] = greater(extremes[2], q[i]);
        extremes[3] = greater(extremes[3], -q[i]);
      }
    }
    for (int item = 0; item < 4; ++item) {
      details.extremes[item] = greater<double>(details.extremes[item], extremes[item]);
    }
  }

  void find_details(const Values& values, const Vec<int, 3>& row, int axis,
                    const std::vector<T>& shares, Details& details) const {
    const T* const q = values.row(row[1], row[2]);
    const std::ptrdiff_t step = values.stride[axis];
    const auto detail = [&](int i, T share) {
      return std::abs(q[i] - q[i - step] - share * (q[i + step] - q[i - step]));
    };
    T* const liquid = &details.greatest[axis][grid_->first[axis] + row[axis]];
    T* const gas = liquid + grid_->cells[axis];
    if (axis == 0) {
      for (int i = 0; i < grid_->own_cells[0]; ++i) {
        const T size = shares[i] < 0 ? 0 : detail(i, shares[i]);
        liquid[i] = greater(liquid[i], size * liquid_[i]);
        gas[i] = greater(gas[i], size * (1 - liquid_[i]));
      }
    } else if (const T share = shares[row[axis]]; share >= 0) {
      Vec<T, 2> greatest{*liquid, *gas};
      for (int i = 0; i < grid_->own_cells[0]; ++i) {
        greatest[0] = greater(greatest[0], detail(i, share) * liquid_[i]);
        greatest[1] = greater(greatest[1], detail(i, share) * (1 - liquid_[i]));
      }
      *liquid = greatest[0];
      *gas = greatest[1];
    }
  }

  [[gnu::noinline]] void weigh(const Details& details, const Point<2>& allowed) {
    for (int axis = 0; axis < grid_->dimension; ++axis) {
      const std::vector<double>& along = (*faces_)[axis];
      const int cells = grid_->cells[axis];
      for (int phase = 0; phase < 2; ++phase) {
        for (int i = 0; i < cells && allowed[phase] > 0; ++i) {
          double& fineness = demand_.fineness[axis][i];
          const double excess = details.greatest[axis][phase * cells + i] * (1 / allowed[phase]);
          const double width = along[i + 1] - along[i];
          if (excess > square(fineness * width)) {
            fineness = std::sqrt(excess) / width;
          }
        }
      }
    }
  }

  const Lattice* lattice_;
  const LatticeFaces* faces_;
  const GridView* grid_;
  Values fraction_;
  /// 1 in the liquid cells of the present row, and 0 in the gas's.
  std::vector<T> liquid_;
  Vec<std::vector<T>, 3> shares_;
  std::vector<Details> details_;
  Demand demand_;
};

} // namespace meniscus::detail
