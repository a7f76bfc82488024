#pragma once

// A matrix with a right-hand side, and what every solver does alike with them: it checks the input
// of a solve, fixes the gauge, and judges the true residual.

#include <meniscus/poisson/system/elliptic_operator.hpp>

#include <cmath>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

namespace meniscus::detail {

/// The root mean square and the mean of a residual, and the unit in which its field is stored.
struct ResidualSize {
  double rms = 0;
  double mean = 0;
  double unit = 1;
};

/// The residual and the energy that the rounding of a solution leaves.
struct RoundOff {
  double residual = 0;
  double energy = 0;
};

template <GridPolicy G> class EllipticSystem : public EllipticOperator<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  static constexpr double epsilon = std::numeric_limits<T>::epsilon();

public:
  /// `name` is the solver's, for messages.
  [[gnu::cold]] EllipticSystem(const G& grid, std::string_view name, int max_iterations)
      : EllipticOperator<G>(grid), name_(name), max_iterations_(max_iterations) {
    if (max_iterations < 1) {
      throw InvalidInput(message("max_iterations is ", max_iterations, "; it must be at least 1"));
    }
  }

  double target() const { return target_; }
  int max_iterations() const { return max_iterations_; }
  bool guess_is_zero() const { return guess_is_zero_; }

  /// Starts a solve, and sets `residual` to that of the first guess.
  template <std::floating_point P>
  [[gnu::cold]] ResidualSize start(CellField<G>& x, const CellField<G>& b,
                                   const Tolerance& tolerance, Field<P, D>& residual) {
    accept_input(x, b, tolerance);
    ResidualSize size = find_residual(x, residual, greater(scale_, target_));
    // A guess may be so far off that its residual leaves the range of a float.
    if (size.rms > 1e12 * size.unit || (size.rms > target_ && size.rms < 1e-10 * size.unit)) {
      size = find_residual(x, residual, std::isfinite(size.rms) ? size.rms : 1e18 * size.unit);
    }
    return size;
  }

  /// Sets `residual` to b - A x in about that unit, and fills the halo of `x`.
  template <std::floating_point P>
  [[gnu::cold]] ResidualSize find_residual(CellField<G>& x, Field<P, D>& residual, double unit) {
    const bool regions = reduced_rhs_ && !this->regions().empty();
    if (regions) {
      this->regions().spread(this->region_levels(x),
                             [b = rhs_->read(), out = reduced_rhs_->view()](Cell<D> c, T term) {
                               out[c] = b[c] - term;
                             });
    }
    // The unit and its inverse both stay normal numbers, with four decades to spare.
    const double smallest = 1e4 * std::numeric_limits<T>::min();
    const auto factor = static_cast<T>(1 / clamped(unit, smallest, 1 / smallest));
    const Vec<double, 2> means = this->with_local_part(x, [&](const auto row) {
      return this->mean([=, b = regions ? reduced_rhs_->read() : rhs_->read(),
                         offset = static_cast<T>(offset_), r = residual.view(),
                         volume = this->relative_volume()](Cell<D> c) {
        const T value = (b[c] - row(c) - offset) * factor;
        const T weighted = volume(c) * value;
        r[c] = static_cast<P>(weighted);
        return Vec<T, 2>{weighted * value, weighted};
      });
    });
    return {std::sqrt(means[0]) / factor, means[1] / factor, 1.0 / factor};
  }

  /// Adds the constant to `x` that gives its residual zero mean, where a constant has any effect.
  template <std::floating_point P>
  ResidualSize remove_mean_residual(CellField<G>& x, Field<P, D>& residual, ResidualSize size) {
    // A mean under 1e-7 of the residual is lost in a float, in which the cycles hold it.
    if (this->has_fixed_side() || this->is_singular() || std::abs(size.mean) <= 1e-7 * size.rms) {
      return size;
    }
    add_constant(x, size.mean / this->constant_response());
    return find_residual(x, residual, size.rms);
  }

  void add_constant(CellField<G>& x, double constant) const {
    for_each(this->grid().interior(),
             [p = x.view(), shift = static_cast<T>(constant)](Cell<D> c) { p[c] += shift; });
  }

  /// Sets `x` to x + length direction + shift.
  template <std::floating_point P>
  void advance(CellField<G>& x, double length, const Field<P, D>& direction, double shift) const {
    for_each(this->grid().interior(),
             [p = x.view(), d = direction.read(), scale = static_cast<T>(length),
              constant = static_cast<T>(shift)](Cell<D> c) {
               p[c] += scale * static_cast<T>(d[c]) + constant;
             });
  }

  [[gnu::cold]] RoundOff round_off(const CellField<G>& x) {
    const CellField<G>* diagonal = this->problem().diagonal;
    Vec<double, 2> means = this->mean([poisson = this->poisson_entry(), p = x.read(),
                                       d = (diagonal != nullptr ? *diagonal : x).read(),
                                       has_diagonal = diagonal != nullptr ? 1.0 : 0.0](Cell<D> c) {
      const double term = (poisson(c) + has_diagonal * d[c]) * p[c];
      return Vec<double, 2>{term * term, term * p[c]};
    });
    this->regions().sum([p = x.read()](Cell<D> c) { return std::abs(p[c]); }, magnitudes_);
    for (std::size_t j = 0; j < magnitudes_.size(); ++j) {
      const double level = this->region_strength(j) * magnitudes_[j];
      means = means + (level / static_cast<double>(cell_count(this->grid()))) *
                          Vec<double, 2>{level * this->region_size(j), magnitudes_[j]};
    }
    return {epsilon * (std::sqrt(means[0]) + 4 * scale_), square(epsilon) * means[1]};
  }

  /// Throws if the solve cannot go on from here.
  [[gnu::cold]] void
  require_can_continue(int iterations, double residual,
                       std::string_view advice = "raise max_iterations or the tolerance") const {
    if (!std::isfinite(residual) || iterations >= max_iterations_) {
      fail("has not converged", iterations, residual, advice);
    }
  }

  [[noreturn]] void fail(std::string_view what, int iterations, double residual,
                         std::string_view advice) const {
    throw SimulationError(message(name_, " ", what, ": after ", iterations,
                                  " iterations the residual is ", residual, " and was to reach ",
                                  target_, "; ", advice));
  }

  /// Gives each free pocket of `x` the mean that answers the mean of a residual there, or zero.
  [[gnu::cold]] void solve_gauges(const CellField<G>* residual, CellField<G>& x) {
    if (this->first_gauge() >= this->regions().size()) {
      return;
    }
    magnitudes_.assign(this->regions().size(), 0);
    if (residual != nullptr) {
      this->regions().sum([r = residual->read()](Cell<D> c) { return double{r[c]}; }, magnitudes_);
    }
    const std::vector<double>& levels = this->region_levels(x);
    for (std::size_t j = 0; j < levels.size(); ++j) {
      const double size = this->region_size(j);
      magnitudes_[j] = j < this->first_gauge() ? 0
                                               : (magnitudes_[j] / size - levels[j]) /
                                                     (this->region_strength(j) * size);
    }
    this->regions().spread(magnitudes_, [p = x.view()](Cell<D> c, T change) { p[c] += change; });
  }

  /// Ends a solve.
  SolveReport finish(CellField<G>& x, int iterations, double residual) {
    if (this->has_blocked_faces() && !this->grid().solids().empty()) {
      settle_pockets(x);
    }
    return {iterations, scale_ > 0 ? residual / scale_ : 0};
  }

private:
  [[gnu::cold]] void accept_input(CellField<G>& x, const CellField<G>& b,
                                  const Tolerance& tolerance) {
    this->problem();
    require_on_grid(this->grid(), "the solution", x);
    require_on_grid(this->grid(), "the right-hand side", b);
    if (&x == &b) {
      throw InvalidInput("the solution and the right-hand side are one field; they must be two");
    }
    require_non_negative("the relative tolerance", tolerance.relative);
    require_non_negative("the absolute tolerance", tolerance.absolute);
    const Vec<double, 4> means =
        this->mean([rhs = b.read(), p = x.read(), volume = this->relative_volume()](Cell<D> c) {
          const double weight = volume(c);
          return Vec<double, 4>{weight * rhs[c] * rhs[c], weight * rhs[c], weight * p[c] * p[c],
                                weight * p[c]};
        });
    require_finite_field("the right-hand side", b, means[0]);
    require_finite_field("the first guess", x, means[2]);
    rhs_ = &b;
    guess_is_zero_ = means[2] == 0;
    scale_ = std::sqrt(means[0]);
    // A right-hand side that decays from step to step comes to underflow, or its squares do.
    const double least = greater<double>(std::sqrt(std::numeric_limits<double>::min()),
                                         1e4 * std::numeric_limits<T>::min());
    target_ =
        greater(greater(tolerance.absolute, least), greater(tolerance.relative, epsilon) * scale_);
    offset_ = this->is_singular() ? means[1] : 0;
    if (std::abs(offset_) > greater(target_, 1e3 * epsilon * scale_)) {
      throw InvalidInput(message("the right-hand side is incompatible: its mean is ", offset_,
                                 " beside a root mean square of ", scale_,
                                 "; with no fixed side, diagonal or region the mean must be zero"));
    }
    require_compatible_pockets(b);
    if (scale_ == 0) {
      x.fill(0);
    } else if (this->is_singular() && square(means[3]) > square(4 * epsilon) * means[2]) {
      add_constant(x, -means[3]);
    }
    if (!this->regions().empty()) {
      CellField<G>& reduced_rhs = reduced_rhs_ ? *reduced_rhs_ : reduced_rhs_.emplace(this->grid());
      for_each(this->grid().interior(),
               [from = b.read(), to = reduced_rhs.view()](Cell<D> c) { to[c] = from[c]; });
    }
  }

  void require_compatible_pockets(const CellField<G>& b) {
    if (this->first_gauge() < this->regions().size()) {
      this->regions().sum([rhs = b.read(), volume = this->relative_volume()](
                              Cell<D> c) { return double{volume(c)} * rhs[c]; },
                          magnitudes_);
    }
    for (std::size_t j = this->first_gauge(); j < this->regions().size(); ++j) {
      const double mean = magnitudes_[j] / this->region_size(j);
      if (std::abs(magnitudes_[j]) > static_cast<double>(cell_count(this->grid())) *
                                         greater(target_, 1e3 * epsilon * scale_)) {
        throw InvalidInput(message("the right-hand side is incompatible: its mean is ", mean,
                                   " in a pocket that solids shut off; with no fixed side, "
                                   "diagonal or region there the mean must be zero"));
      }
    }
  }

  /// The weak terms leave a free pocket's mean only as small as the tolerance, and nothing holds
  /// the solution in a row of zeros. Setting both to zero can only lessen the residual.
  [[gnu::cold]] void settle_pockets(CellField<G>& x) {
    solve_gauges(nullptr, x);
    const CellField<G>* diagonal = this->problem().diagonal;
    const auto entry = this->poisson_entry();
    for (const Cell<D> cell : this->grid().solids().cells()) {
      if ((diagonal == nullptr || (*diagonal)[cell] == 0) && entry(cell) == 0) {
        x[cell] = 0;
      }
    }
    fill_halo(this->grid(), x, this->problem().sides);
  }

  void require_finite_field(std::string_view what, const CellField<G>& field,
                            double mean_square) const {
    if (!std::isfinite(mean_square)) {
      const auto cell = find_cell(this->grid().interior(), [&](Cell<D> c) {
        return !std::isfinite(square(double{field[c]}));
      });
      throw SimulationError(message(
          what, " of ", name_,
          cell ? message(" is ", field[*cell], " in cell ", global_index(this->grid(), *cell))
               : " is not finite"));
    }
  }

  std::string_view name_;
  int max_iterations_;
  const CellField<G>* rhs_ = nullptr;
  /// The right-hand side less the region term.
  std::optional<CellField<G>> reduced_rhs_;
  std::vector<double> magnitudes_;
  double scale_ = 0;
  double target_ = 0;
  /// The part of the right-hand side that a singular matrix cannot give.
  double offset_ = 0;
  bool guess_is_zero_ = false;
};

/// What the solver policies have in common.
template <GridPolicy G> class SolverBase {
public:
  void subtract_flux(FaceField<G>& u, const CellField<G>& p, double factor) const {
    system_.subtract_flux(u, p, factor);
  }

protected:
  SolverBase(const G& grid, std::string_view name, int max_iterations)
      : system_(grid, name, max_iterations) {}

  EllipticSystem<G>& system() { return system_; }
  const EllipticSystem<G>& system() const { return system_; }

private:
  EllipticSystem<G> system_;
};

} // namespace meniscus::detail
