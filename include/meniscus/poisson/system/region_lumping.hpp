#pragma once

// The region term inside a preconditioner. Its row sums go on the diagonal, which gives a region's
// mean the right stiffness but also stiffens the modes inside it, which the term leaves alone. So
// only a part is lumped, and the rest is made up by damping each region's mean before and after.

#include <meniscus/poisson/system/elliptic_operator.hpp>

#include <cmath>
#include <optional>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class RegionLumping {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  [[gnu::cold]] void prepare(EllipticOperator<G>& matrix) {
    RegionRuns<G>& regions = matrix.regions();
    const EllipticProblem<G>& problem = matrix.problem();
    lumped_.assign(regions.size(), 0);
    damping_.assign(regions.size(), 0);
    mean_ = 0;
    damps_ = false;
    // A lone region in a closed box only fixes the constant, which the solvers do exactly.
    if (!problem.regions || regions.empty() ||
        (regions.size() == 1 && !matrix.has_fixed_side() && problem.diagonal == nullptr)) {
      return;
    }
    measure(matrix, *problem.regions);
    for (std::size_t j = 0; j < regions.size(); ++j) {
      const double size = matrix.region_size(j);
      if (size > 0) {
        const double whole = matrix.region_strength(j) * size;
        const double inner =
            10 * amounts_[j] / size / std::pow(size * matrix.cell_volume(), 2.0 / D);
        const double edge = greater(edge_energy_[j], 0.0) * size / square(squares_[j]);
        lumped_[j] = inner > 0 && edge > 0 ? lesser(whole, 2 * std::sqrt(inner * edge)) : whole;
        if (lumped_[j] < whole) {
          damping_[j] = (1 - std::sqrt((lumped_[j] + edge) / (whole + edge))) / squares_[j];
          damps_ = true;
        }
        mean_ += lumped_[j] * size / static_cast<double>(cell_count(matrix.grid()));
      }
    }
  }

  /// What multiplies each region's weight on the diagonal, and the mean of it all.
  const std::vector<double>& lumped() const { return lumped_; }
  double mean() const { return mean_; }

  /// Damps the regions' means in what a preconditioner is given.
  template <std::floating_point P>
  void damp_residual(EllipticOperator<G>& matrix, Field<P, D>& residual) {
    if (damps_) {
      find_damping(matrix, residual, false);
      add(matrix, residual, true, -1);
    }
  }

  /// Undoes `damp_residual`, until the next call of `damp_answer`.
  template <std::floating_point P>
  void restore_residual(EllipticOperator<G>& matrix, Field<P, D>& residual) {
    if (damps_) {
      add(matrix, residual, true, 1);
    }
  }

  template <std::floating_point P>
  void damp_answer(EllipticOperator<G>& matrix, Field<P, D>& answer) {
    if (damps_) {
      find_damping(matrix, answer, true);
      add(matrix, answer, false, -1);
    }
  }

private:
  /// Sums over each region the weight times itself, its image and the coefficient.
  [[gnu::cold]] void measure(EllipticOperator<G>& matrix, const RegionTerm<G>& term) {
    RegionRuns<G>& regions = matrix.regions();
    CellField<G>& weight = weight_ ? *weight_ : weight_.emplace(matrix.grid());
    for_each(matrix.grid().interior(), [label = term.label->read(), all = term.weight->read(),
                                        out = weight.view()](Cell<D> c) {
      const T value = all[c];
      out[c] = label[c] >= 0 ? value : 0;
    });
    fill_halo(matrix.grid(), weight, matrix.problem().sides);
    const auto volume = matrix.relative_volume();
    const auto beta = matrix.problem().coefficient->read();
    regions.sum([=, w = weight.read(), metric = matrix.grid().metric()](
                    Cell<D> c) { return -volume(c) * diffusion(metric, beta, w, c); },
                edge_energy_);
    sum(matrix, weight, true, squares_);
    sum(matrix, (*matrix.problem().coefficient)[0], true, amounts_);
  }

  template <std::floating_point P>
  static void sum(EllipticOperator<G>& matrix, const Field<P, D>& field, bool by_volume,
                  std::vector<double>& totals) {
    matrix.regions().sum([=, v = field.read(), volume = matrix.relative_volume()](
                             Cell<D> c) { return double{by_volume ? volume(c) : 1} * v[c]; },
                         totals);
  }

  template <std::floating_point P>
  void find_damping(EllipticOperator<G>& matrix, const Field<P, D>& field, bool by_volume) {
    sum(matrix, field, by_volume, amounts_);
    for (std::size_t j = 0; j < amounts_.size(); ++j) {
      amounts_[j] *= damping_[j];
    }
  }

  template <std::floating_point P>
  void add(EllipticOperator<G>& matrix, Field<P, D>& field, bool by_volume, T sign) {
    matrix.regions().spread(
        amounts_, [=, v = field.view(), volume = matrix.relative_volume()](Cell<D> c, T amount) {
          v[c] = static_cast<P>(v[c] + (by_volume ? sign * volume(c) : sign) * amount);
        });
  }

  std::vector<double> lumped_;
  std::vector<double> damping_;
  std::vector<double> squares_;
  std::vector<double> edge_energy_;
  std::vector<double> amounts_;
  /// The weight, zero outside the regions.
  std::optional<CellField<G>> weight_;
  double mean_ = 0;
  bool damps_ = false;
};

} // namespace meniscus::detail
