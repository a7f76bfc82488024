#pragma once

// The matrix of an EllipticProblem, applied without being stored. Each row is multiplied by its
// cell's volume over the mean volume, which makes the matrix symmetric on any grid.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/poisson/system/pocket_gauges.hpp>
#include <meniscus/poisson/system/problem_check.hpp>
#include <meniscus/poisson/system/region_runs.hpp>

#include <cmath>
#include <vector>

namespace meniscus::detail {

/// What the matrix makes of a direction p: the means of p A p, of p times a residual, and the
/// constant whose addition to p is taken for granted in both.
struct Descent {
  double energy = 0;
  double slope = 0;
  double shift = 0;
};

template <GridPolicy G> class EllipticOperator {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] explicit EllipticOperator(const G& grid)
      : grid_(grid), regions_(grid), cells_(static_cast<double>(cell_count(grid))) {
    cell_volume_ = mean([metric = grid.metric()](Cell<D> c) { return double{metric.volume(c)}; });
  }

  [[gnu::cold]] void prepare(const EllipticProblem<G>& problem) {
    ranges_ = checked_ranges(grid_, problem);
    problem_ = problem;
    problem_.diagonal = ranges_.diagonal.largest > 0 ? problem.diagonal : nullptr;
    problem_.sides = {.width = 1};
    has_fixed_side_ = false;
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        problem_.sides.set_odd(axis, end, !grid_.periodic(axis) && problem.sides.is_odd(axis, end));
        has_fixed_side_ = has_fixed_side_ || problem_.sides.is_odd(axis, end);
      }
    }
    mean_diagonal_ = problem_.diagonal != nullptr ? volume_mean(*problem_.diagonal) : 0;
    constant_response_ = mean_diagonal_;
    regions_.clear();
    problem_.regions = gauges_.regions(grid_, problem_, ranges_.coefficient.smallest_positive);
    if (problem_.regions) {
      regions_.assign(*problem_.regions);
      regions_.sum(relative_volume(), region_sizes_);
      strengths_.resize(regions_.size());
      for (std::size_t j = 0; j < regions_.size(); ++j) {
        strengths_[j] = problem_.regions->strength[j] * cell_volume_;
        constant_response_ += strengths_[j] * square(region_sizes_[j]) / cells_;
      }
    }
  }

  const EllipticProblem<G>& problem() const {
    if (problem_.coefficient == nullptr) {
      throw InvalidInput("the solver has no problem; call prepare first");
    }
    return problem_;
  }

  const G& grid() const { return grid_; }
  double cell_volume() const { return cell_volume_; }
  const ProblemRanges& ranges() const { return ranges_; }
  bool has_fixed_side() const { return has_fixed_side_; }
  bool is_singular() const { return !has_fixed_side_ && constant_response_ == 0; }
  bool has_blocked_faces() const { return ranges_.coefficient.smallest == 0; }
  double mean_diagonal() const { return mean_diagonal_; }

  /// The mean of what the diagonal and the regions make of the constant 1.
  double constant_response() const { return constant_response_; }

  /// The regions, with their sizes and strengths in units of the mean cell.
  RegionRuns<G>& regions() { return regions_; }
  /// The regions from this number on only fix the constant in a pocket.
  std::size_t first_gauge() const { return gauges_.first(); }
  double region_size(std::size_t region) const { return region_sizes_[region]; }
  double region_strength(std::size_t region) const { return strengths_[region]; }

  /// A kernel for a cell's volume over the mean volume.
  auto relative_volume() const {
    return [metric = grid_.metric(), inverse = static_cast<T>(1 / cell_volume_)](Cell<D> c) {
      return metric.volume(c) * inverse;
    };
  }

  /// A kernel for the diagonal entry of the Poisson part, as if no side were near.
  auto poisson_entry() const {
    return entry([beta = problem().coefficient->read()](int a, Cell<D> c) { return beta[a][c]; });
  }

  /// The same for a coefficient of one.
  auto laplace_entry() const {
    return entry([](int /*axis*/, Cell<D> /*face*/) { return T{1}; });
  }

  /// The mean over the cells of a kernel that gives a number or a Vec.
  template <Kernel<D> Value> auto mean(const Value& value) const {
    return (1 / cells_) * sum(grid_, grid_.interior(), value);
  }

  double volume_mean(const CellField<G>& field) const {
    return mean([v = field.read(), volume = relative_volume()](Cell<D> c) {
      return double{volume(c)} * v[c];
    });
  }

  /// The mean product by volume of two residuals, each of which is stored times that volume.
  double dot(const CellField<G>& a, const CellField<G>& b) const {
    return mean([u = a.read(), v = b.read(), volume = relative_volume()](Cell<D> c) {
      return double{u[c]} * (G::is_uniform ? v[c] : v[c] / volume(c));
    });
  }

  /// Fills the halo of `x`, and calls `use` with a kernel for the problem's left-hand side without
  /// its region term.
  template <std::copy_constructible Use>
  auto with_local_part(CellField<G>& x, const Use& use) const {
    fill_halo(grid_, x, problem().sides);
    const auto poisson = [metric = grid_.metric(), beta = problem_.coefficient->read(),
                          p = x.read()](Cell<D> c) { return -diffusion(metric, beta, p, c); };
    if (problem_.diagonal == nullptr) {
      return use(poisson);
    }
    return use([poisson, d = problem_.diagonal->read(), p = x.read()](Cell<D> c) {
      return d[c] * p[c] + poisson(c);
    });
  }

  /// What multiplies each region's weight in the region term of `x`.
  template <std::floating_point P>
  [[gnu::cold]] const std::vector<double>& region_levels(const Field<P, D>& x) {
    regions_.sum(
        [p = x.read(), volume = relative_volume()](Cell<D> c) { return double{volume(c)} * p[c]; },
        levels_);
    for (std::size_t j = 0; j < levels_.size(); ++j) {
      levels_[j] *= strengths_[j];
    }
    return levels_;
  }

  /// Sets `image` to the matrix times `x`.
  void apply(CellField<G>& x, CellField<G>& image) {
    const auto out = image.view();
    const auto volume = relative_volume();
    with_local_part(x, [&](const auto row) {
      for_each(grid_.interior(), [=](Cell<D> c) { out[c] = volume(c) * row(c); });
    });
    regions_.spread(region_levels(x), [=](Cell<D> c, T term) { out[c] += volume(c) * term; });
  }

  /// The constant that, added to `x`, gives its image zero mean or, in a singular problem, itself.
  double neutral_shift(const CellField<G>& x) {
    if (is_singular()) {
      return -volume_mean(x);
    }
    region_levels(x);
    return neutral_shift(
        problem_.diagonal == nullptr
            ? 0
            : mean([d = problem_.diagonal->read(), p = x.read(), volume = relative_volume()](
                       Cell<D> c) { return double{volume(c)} * d[c] * p[c]; }));
  }

  /// Sums of squares give the energy, so that no rounding can make it negative. `links` are the
  /// conductances of a network, which are `scale` times the matrix's; their precision is ample for
  /// the length of a step. The direction's halo must be zero beyond the walls. With `floating`, it
  /// takes its neutral shift. The slope leaves that out.
  template <std::floating_point P>
  [[gnu::cold]] Descent descent(const StaggeredField<P, D>& links, double scale,
                                Field<P, D>& direction, const Field<P, D>& residual,
                                bool floating) {
    const auto p = direction.read();
    const auto across = [p, w = links.read(), metric = grid_.metric()](int axis, Cell<D> face) {
      return w[axis][face] * square(p[face] - p[face - metric.unit(axis)]);
    };
    for (int axis = 0; axis < D; ++axis) {
      grid_.communicator().exchange(direction.view(), grid_.interior(), axis, 1,
                                    grid_.periodic(axis));
    }
    const auto sums = [&](const auto own_part) {
      return mean([=, inverse = 1 / scale, r = residual.read(),
                   volume = relative_volume()](Cell<D> c) {
        const double value = p[c];
        const Vec<double, 2> own = own_part(c, volume(c) * value, value);
        return Vec<double, 3>{own[0] +
                                  inverse * sum_over_axes<D>([&](int a) { return across(a, c); }),
                              r[c] * value, own[1]};
      });
    };
    Vec<double, 3> means =
        problem_.diagonal == nullptr
            ? sums([](Cell<D> /*cell*/, double weighted, double /*value*/) {
                return Vec<double, 2>{0, weighted};
              })
            : sums([d = problem_.diagonal->read()](Cell<D> c, double weighted, double value) {
                return Vec<double, 2>{d[c] * weighted * value, d[c] * weighted};
              });
    // Each cell has counted its low faces, which leaves the high sides.
    double sides[] = {0};
    for (int axis = 0; axis < D; ++axis) {
      if (problem_.sides.is_odd(axis, End::high) && grid_.has_side(axis, End::high)) {
        const int end = grid_.layout().cells()[axis];
        for_each_in_order(grid_.interior().sliced(axis, end, end + 1),
                          [&](Cell<D> face) { sides[0] += across(axis, face); });
      }
    }
    if (has_fixed_side_) {
      grid_.communicator().sum(sides);
      means[0] += sides[0] / (scale * cells_);
    }
    if (is_singular()) {
      return {means[0], means[1], -means[2]};
    }
    region_levels(direction);
    const double diagonal_image = problem_.diagonal == nullptr ? 0 : means[2];
    const double shift = floating ? neutral_shift(diagonal_image) : 0;
    return {means[0] + shift * (2 * diagonal_image + shift * mean_diagonal_) + region_energy(shift),
            means[1], shift};
  }

  void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) const {
    require_on_grid(grid_, "the solution", p);
    subtract(u, factor, [metric = grid_.metric(), x = p.read()](int axis, Cell<D> face, T beta) {
      return beta * gradient(metric, x, axis, face);
    });
  }

  /// Takes `factor` times `flux(axis, face, coefficient)` from `u`, in one pass for all axes.
  template <std::invocable<int, Cell<D>, T> Flux>
  [[gnu::cold]] void subtract(FaceField<G>& u, double factor, const Flux& flux) const {
    require_on_grid(grid_, "the velocity", u[0]);
    const auto update = [=, scale = static_cast<T>(factor), beta = problem().coefficient->read(),
                         out = u.view()](int axis, Cell<D> face) {
      out[axis][face] -= scale * flux(axis, face, beta[axis][face]);
    };
    for_each(grid_.interior(),
             [=](Cell<D> c) { for_each_axis<D>([&](int axis) { update(axis, c); }); });
    for_each_axis<D>([&](auto axis) {
      const int end = grid_.layout().cells()[axis];
      for_each(grid_.interior().sliced(axis, end, end + 1), [=](Cell<D> c) { update(axis, c); });
    });
  }

private:
  template <std::invocable<int, Cell<D>> Coefficient> auto entry(const Coefficient& beta) const {
    return [=, metric = grid_.metric()](Cell<D> c) {
      return sum_over_axes<D>([&](int a) {
        const Cell<D> high = c + metric.unit(a);
        return metric.net_outflow(a, c, -beta(a, c) * metric.inverse_distance(a, c),
                                  beta(a, high) * metric.inverse_distance(a, high));
      });
    };
  }

  /// The mean of x times its region term, for the x last given to `region_levels` plus a constant.
  double region_energy(double shift) const {
    double energy = 0;
    for (std::size_t j = 0; j < regions_.size(); ++j) {
      energy += strengths_[j] > 0
                    ? strengths_[j] * square(levels_[j] / strengths_[j] + shift * region_sizes_[j])
                    : 0;
    }
    return energy / cells_;
  }

  double neutral_shift(double diagonal_image) const {
    double image = diagonal_image;
    for (std::size_t j = 0; j < regions_.size(); ++j) {
      image += levels_[j] * region_sizes_[j] / cells_;
    }
    return -image / constant_response_;
  }

  G grid_;
  EllipticProblem<G> problem_{};
  ProblemRanges ranges_;
  PocketGauges<G> gauges_;
  RegionRuns<G> regions_;
  std::vector<double> region_sizes_;
  std::vector<double> strengths_;
  std::vector<double> levels_;
  double cells_;
  double cell_volume_ = 0;
  double mean_diagonal_ = 0;
  double constant_response_ = 0;
  bool has_fixed_side_ = false;
};

} // namespace meniscus::detail
