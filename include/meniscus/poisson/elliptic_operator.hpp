#pragma once

// The matrix of an EllipticProblem, applied without being stored, and what every solver does alike:
// checking the input, fixing the gauge, and judging the true residual.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/poisson/problem.hpp>

#include <cmath>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

namespace meniscus::detail {

/// The root mean square and the mean of a residual, by volume.
struct ResidualSize {
  double rms = 0;
  double mean = 0;
};

template <GridPolicy G> class EllipticOperator {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  static constexpr double epsilon = std::numeric_limits<T>::epsilon();

public:
  explicit EllipticOperator(const G& grid)
      : grid_(grid), region_cells_(grid.layout()), residual_(grid),
        volume_(sum(grid, grid.interior(),
                    [metric = grid.metric()](Cell<D> c) { return double{metric.volume(c)}; })) {}

  const G& grid() const { return grid_; }
  double volume() const { return volume_; }

  const EllipticProblem<G>& problem() const {
    if (problem_.coefficient == nullptr) {
      throw InvalidInput("the solver has no problem; call prepare before solve");
    }
    return problem_;
  }

  /// The diagonal plus each region's term lumped on it, or nothing when there is neither.
  const CellField<G>* lumped() const {
    return problem_.regions ? &lumped_.value() : problem_.diagonal;
  }

  /// What the matrix makes of a constant, per volume, leaving the sides aside.
  double constant_response() const { return constant_response_; }
  bool has_fixed_side() const { return has_fixed_side_; }
  bool is_singular() const { return !has_fixed_side_ && constant_response_ == 0; }
  double largest_coefficient() const { return largest_; }
  double smallest_coefficient() const { return smallest_; }

  void prepare(const EllipticProblem<G>& problem) {
    check(problem);
    problem_ = problem;
    problem_.sides.width = 1;
    problem_.sides.face_axis = -1;
    has_fixed_side_ = false;
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        has_fixed_side_ =
            has_fixed_side_ || (!grid_.periodic(axis) && problem.sides.is_odd(axis, end));
      }
    }
    constant_response_ = 0;
    if (problem.diagonal != nullptr) {
      constant_response_ = mean([d = problem.diagonal->read()](Cell<D> c) { return d[c]; });
    }
    if (problem.regions) {
      prepare_regions(*problem.regions);
    }
  }

  /// The mean of `value(cell)`, a number or a Vec, by volume.
  template <Kernel<D> Value> auto mean(const Value& value) const {
    return (1 / volume_) *
           sum(grid_, grid_.interior(), [value, metric = grid_.metric()](Cell<D> c) {
             return double{metric.volume(c)} * value(c);
           });
  }

  /// Sets `image` to the matrix times `x`, whose halo it fills, and returns the mean of their
  /// product.
  double apply(CellField<G>& x, CellField<G>& image) {
    const double local = with_local_part(x, [&](const auto row) {
      return mean([=, in = x.read(), out = image.view()](Cell<D> c) {
        const T value = row(c);
        out[c] = value;
        return double{value} * in[c];
      });
    });
    return local + add_regions(x, 1, image);
  }

  /// Sets `residual()` to b - A x, less its mean if the problem is singular.
  ResidualSize find_residual(CellField<G>& x, const CellField<G>& b) {
    const auto r = residual_.view();
    Vec<double, 2> means = with_local_part(x, [&](const auto row) {
      return mean([=, rhs = b.read(), offset = static_cast<T>(offset_)](Cell<D> c) {
        const T value = rhs[c] - offset - row(c);
        r[c] = value;
        return Vec<double, 2>{square(double{value}), value};
      });
    });
    if (problem_.regions) {
      add_regions(x, -1, residual_);
      means = mean([=](Cell<D> c) { return Vec<double, 2>{square(double{r[c]}), r[c]}; });
    }
    return {std::sqrt(means[0]), means[1]};
  }

  CellField<G>& residual() { return residual_; }

  /// Solves by calls of `improve(size of residual(), target)`, each of which moves `x` until the
  /// residual that it keeps meets the target, and returns its iterations.
  template <std::invocable<ResidualSize, double> Improve>
  SolveReport solve(std::string_view name, CellField<G>& x, const CellField<G>& b,
                    const Tolerance& tolerance, const Improve& improve) {
    const double scale = begin(x, b, tolerance);
    const double target = greater(tolerance.absolute, greater(tolerance.relative, epsilon) * scale);
    SolveReport report;
    ResidualSize size = find_residual(x, b);
    while (!(size.rms <= target)) {
      const double before = size.rms;
      require_finite_residual(name, before);
      report.iterations += improve(size, target);
      size = find_residual(x, b);
      const bool stalled = !(size.rms < before / 2);
      // The residual of the best x that the precision can hold may lie above the target.
      if (size.rms > target && size.rms <= (stalled ? 100 : 1) * round_off(x)) {
        break;
      }
      if (stalled && size.rms > target) {
        throw SimulationError(message(name, " has stalled after ", report.iterations,
                                      " iterations at a residual of ", size.rms,
                                      "; it was to reach ", target));
      }
    }
    fix_gauge(x);
    report.residual = scale > 0 ? size.rms / scale : 0;
    return report;
  }

  /// Checks the input of a solve, and returns the root mean square of `b`.
  double begin(CellField<G>& x, const CellField<G>& b, const Tolerance& tolerance) {
    require_fit("the solution", x);
    require_fit("the right-hand side", b);
    require_non_negative("the relative tolerance", tolerance.relative);
    require_non_negative("the absolute tolerance", tolerance.absolute);
    problem();
    const Vec<double, 2> means = mean(
        [rhs = b.read()](Cell<D> c) { return Vec<double, 2>{square(double{rhs[c]}), rhs[c]}; });
    if (!std::isfinite(means[0])) {
      const auto cell = find_cell(grid_.interior(),
                                  [&](Cell<D> c) { return !std::isfinite(square(double{b[c]})); });
      throw SimulationError(
          cell ? message("the right-hand side is ", b[*cell], " in cell ", cell->index)
               : "the right-hand side is not finite");
    }
    const double scale = std::sqrt(means[0]);
    offset_ = is_singular() ? means[1] : 0;
    if (std::abs(offset_) >
        greater(tolerance.absolute, greater(tolerance.relative, 1e3 * epsilon) * scale)) {
      throw InvalidInput(message("the right-hand side has the mean ", offset_,
                                 " beside a root mean square of ", scale,
                                 "; with no fixed side, diagonal or region its mean must be zero"));
    }
    if (scale == 0) {
      x.fill(0);
    }
    return scale;
  }

  void fix_gauge(CellField<G>& x) const {
    if (is_singular()) {
      const auto level = static_cast<T>(mean([p = x.read()](Cell<D> c) { return p[c]; }));
      for_each(grid_.interior().grown(1), [=, p = x.view()](Cell<D> c) { p[c] -= level; });
    }
  }

  void require_finite_residual(std::string_view name, double size) const {
    if (!std::isfinite(size)) {
      const auto cell =
          find_cell(grid_.interior(), [&](Cell<D> c) { return !std::isfinite(residual_[c]); });
      throw SimulationError(message(name, " has a residual of ", size,
                                    cell ? message(", first in cell ", cell->index) : ""));
    }
  }

  void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) const {
    for_each_axis<D>([&](int axis) {
      for_each(grid_.layout().faces(axis),
               [=, metric = grid_.metric(), scale = static_cast<T>(factor), x = p.read(),
                beta = (*problem().coefficient)[axis].read(), out = u[axis].view()](Cell<D> face) {
                 out[face] -= scale * beta[face] * gradient(metric, x, axis, face);
               });
    });
  }

  /// A kernel that gives the matrix's diagonal entry, without the regions and as if no side were
  /// near.
  auto diagonal_kernel() const {
    return [metric = grid_.metric(), beta = problem().coefficient->read()](Cell<D> c) {
      return sum_over_axes<D>([&](int a) {
        const Cell<D> high = c + metric.unit(a);
        return metric.net_outflow(a, c, -beta[a][c] * metric.inverse_distance(a, c),
                                  beta[a][high] * metric.inverse_distance(a, high));
      });
    };
  }

private:
  template <Number V> void require_fit(std::string_view name, const Field<V, D>& field) const {
    if (field.layout() != grid_.layout()) {
      throw InvalidInput(message(name, " has ", field.layout().cells(),
                                 " cells; it must be made on the solver's grid of ",
                                 grid_.layout().cells()));
    }
  }

  /// The extremes of a field as {largest, -smallest}. A NaN counts as infinite.
  Vec<double, 2> extremes(const IndexBox<D>& box, const CellField<G>& field) const {
    return maximum(grid_, box, [v = field.read()](Cell<D> c) {
      constexpr T infinity = std::numeric_limits<T>::infinity();
      return Vec<T, 2>{v[c] < infinity ? v[c] : infinity, -v[c]};
    });
  }

  Vec<double, 2> require_range(std::string_view name, const IndexBox<D>& box,
                               const CellField<G>& field, bool zero_allowed) const {
    require_fit(name, field);
    const auto allowed = [=](double value) {
      return std::isfinite(value) && (zero_allowed ? value >= 0 : value > 0);
    };
    const Vec<double, 2> range = extremes(box, field);
    if (!allowed(range[0]) || !allowed(-range[1])) {
      const auto cell = find_cell(box, [&](Cell<D> c) { return !allowed(field[c]); });
      throw InvalidInput(message(
          name, cell ? message(" is ", field[*cell], " at ", cell->index) : " is out of range",
          zero_allowed ? "; it must be zero or positive, and finite"
                       : "; it must be positive and finite"));
    }
    return range;
  }

  void check(const EllipticProblem<G>& problem) {
    if (problem.coefficient == nullptr) {
      throw InvalidInput("the problem's coefficient is null; it must point to a face field");
    }
    // Where every cell has a diagonal, faces may be shut.
    const bool anchored =
        problem.diagonal != nullptr &&
        require_range("the diagonal", grid_.interior(), *problem.diagonal, true)[1] < 0;
    constexpr std::string_view names[] = {"the coefficient along x", "the coefficient along y",
                                          "the coefficient along z"};
    Vec<double, 2> range = Vec<double, 2>::filled(-std::numeric_limits<double>::infinity());
    for (int axis = 0; axis < D; ++axis) {
      const Vec<double, 2> along = require_range(names[axis], grid_.layout().faces(axis),
                                                 (*problem.coefficient)[axis], anchored);
      range = {greater(range[0], along[0]), greater(range[1], along[1])};
    }
    if (problem.regions) {
      if (problem.regions->label == nullptr || problem.regions->weight == nullptr) {
        throw InvalidInput("the region term's label or weight is null; both must point to fields");
      }
      require_fit("the regions' label", *problem.regions->label);
      require_range("the regions' weight", grid_.interior(), *problem.regions->weight, true);
      const double last =
          maximum(grid_, grid_.interior(), [label = problem.regions->label->read()](Cell<D> c) {
            return static_cast<float>(label[c]);
          });
      require_within("the largest region label", last, -1,
                     static_cast<double>(problem.regions->strength.size()) - 1);
      for (const double strength : problem.regions->strength) {
        require_non_negative("the strength of a region", strength);
      }
    }
    largest_ = range[0];
    smallest_ = -range[1];
  }

  void prepare_regions(const RegionTerm<G>& term) {
    const auto label = term.label->read();
    const auto weight = term.weight->read();
    region_cells_.select(grid_.interior(),
                         [=](Cell<D> c) { return int{label[c] >= 0} + int{weight[c] != 0} == 2; });
    integrate_regions(term, [](Cell<D> /*cell*/) { return 1.0; }, region_volume_);
    integrate_regions(
        term, [beta = (*problem_.coefficient)[0].read()](Cell<D> c) { return beta[c]; },
        region_sum_);
    for (std::size_t j = 0; j < region_volume_.size(); ++j) {
      const double volume = region_volume_[j];
      constant_response_ += term.strength[j] * square(volume) / volume_;
      // Lumped in full, a strong term would also stiffen the modes inside a region, which it leaves
      // alone.
      const double inner_stiffness =
          volume > 0 ? 10 * region_sum_[j] / std::pow(volume, 1 + 2.0 / D) : 0;
      region_sum_[j] = lesser(term.strength[j] * volume, inner_stiffness);
    }
    CellField<G>& lumped = lumped_ ? *lumped_ : lumped_.emplace(grid_);
    if (problem_.diagonal != nullptr) {
      lumped = *problem_.diagonal;
    } else {
      lumped.fill(0);
    }
    for_each(region_cells_, [=, out = lumped.view(), level = region_sum_.data()](Cell<D> c) {
      out[c] += static_cast<T>(level[label[c]]) * weight[c];
    });
  }

  template <Kernel<D> Value>
  void integrate_regions(const RegionTerm<G>& term, const Value& value,
                         std::vector<double>& totals) const {
    totals.assign(term.strength.size(), 0);
    const auto label = term.label->read();
    const auto weight = term.weight->read();
    const auto metric = grid_.metric();
    for (std::ptrdiff_t item = 0; item < region_cells_.size();) {
      const int region = label[region_cells_[item]];
      double run = 0;
      for (; item < region_cells_.size() && label[region_cells_[item]] == region; ++item) {
        const Cell<D> c = region_cells_[item];
        run += double{metric.volume(c)} * weight[c] * value(c);
      }
      totals[region] += run;
    }
    grid_.communicator().sum(totals);
  }

  /// Adds `sign` times the region term of `x` to `out`, and returns the mean of the term times `x`.
  double add_regions(const CellField<G>& x, double sign, CellField<G>& out) {
    if (!problem_.regions) {
      return 0;
    }
    const RegionTerm<G>& term = *problem_.regions;
    integrate_regions(term, [p = x.read()](Cell<D> c) { return p[c]; }, region_sum_);
    double product = 0;
    for (std::size_t j = 0; j < region_sum_.size(); ++j) {
      product += term.strength[j] * square(region_sum_[j]);
      region_sum_[j] *= sign * term.strength[j];
    }
    for_each(
        region_cells_,
        [label = term.label->read(), weight = term.weight->read(), level = region_sum_.data(),
         y = out.view()](Cell<D> c) { y[c] += static_cast<T>(level[label[c]]) * weight[c]; },
        1);
    return product / volume_;
  }

  /// Calls `use` with a kernel for a row of the matrix without its region term.
  auto with_local_part(CellField<G>& x, const auto& use) const {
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

  /// The residual that rounding `x` alone would leave.
  double round_off(const CellField<G>& x) const {
    const double local = mean([entry = diagonal_kernel(), p = x.read()](Cell<D> c) {
      return square(double{entry(c)} * p[c]);
    });
    const double level = mean([p = x.read()](Cell<D> c) { return square(double{p[c]}); });
    return 2 * epsilon * (std::sqrt(local) + 10 * constant_response_ * std::sqrt(level));
  }

  G grid_;
  EllipticProblem<G> problem_{};
  CellList<D> region_cells_;
  std::vector<double> region_volume_;
  std::vector<double> region_sum_;
  std::optional<CellField<G>> lumped_;
  CellField<G> residual_;
  double volume_;
  double constant_response_ = 0;
  double largest_ = 0;
  double smallest_ = 0;
  /// The part of the right-hand side that a singular matrix cannot give.
  double offset_ = 0;
  bool has_fixed_side_ = false;
};

} // namespace meniscus::detail
