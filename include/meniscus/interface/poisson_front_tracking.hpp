#pragma once

// Front tracking with the smooth indicator of Daru et al., their equation 33,
//
//   laplacian(H) = -div integral(n delta(x - x_s) ds),
//
// with n out of the gas and Peskin's delta. The capillary force then covers four cells.

#include <meniscus/interface/front_tracking.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <cmath>
#include <span>

namespace meniscus {
namespace detail {

template <GridPolicy G> class PoissonIndicator {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// A force spread with one delta and a velocity taken with another would feed short waves.
  static constexpr FrontKernel kernel = FrontKernel::peskin;

  PoissonIndicator(const G& grid, int refinement)
      : grid_(grid), refinement_(refinement), curvature_(grid, refinement), ones_(grid, 1),
        source_(grid), solution_(grid), indicator_(grid), solver_(grid) {}

  const CellField<G>* own_field() const { return &indicator_; }
  const CellField<G>& curvature() const { return curvature_.curvature(); }

  void update(const FrontMesh<D>& front, std::span<const FrontPiece<D>> pieces,
              const CellField<G>& fraction) {
    curvature_.update(
        front, pieces, [](double place) { return four_point_delta(kernel, place); }, true);
    spread_normals(front);
    solver_.prepare({.coefficient = &ones_});
    solver_.solve(solution_, source_, {.relative = 1e-5});
    const double gas =
        sum(grid_, grid_.interior(), [f = fraction.read()](Cell<D> cell) { return f[cell]; });
    const auto mean = static_cast<T>(gas / static_cast<double>(cell_count(grid_)));
    // Beyond the delta's reach the solution is whole but for the errors of the spreading.
    for_each(grid_.interior(), [=, chi = indicator_.view(), f = fraction.read(),
                                smooth = solution_.read(),
                                kappa = curvature().read()](Cell<D> cell) {
      chi[cell] = std::isnan(kappa[cell]) ? f[cell] : clamped<T>(smooth[cell] + mean, 0, 1);
    });
    fill_halo(grid_, indicator_);
  }

private:
  /// The weights of five cells: the delta itself, or its differences between their faces.
  static DeltaWeights<5> weights(double place, bool differences) {
    const auto [first, w] = four_point_delta(kernel, differences ? place : place - 0.5);
    return differences
               ? DeltaWeights<5>{first - 1, {w[0], w[1] - w[0], w[2] - w[1], w[3] - w[2], -w[3]}}
               : DeltaWeights<5>{first, {w[0], w[1], w[2], w[3], 0}};
  }

  void spread_normals(const FrontMesh<D>& front) {
    source_.fill(0);
    for (const FrontElement<D>& element : front.elements) {
      const Corners<D> corners = front.corners(element);
      const Corners<D> at = per_axis<D>([&](int k) { return (1.0 / refinement_) * corners[k]; });
      for (int axis = 0; axis < D; ++axis) {
        const double strength = element.area(at)[axis] / square(grid_.smallest_spacing(axis));
        spread(grid_, front.periodic,
               per_axis<D>([&](int a) { return weights(centroid(at)[a], a == axis); }),
               [&](Cell<D> cell, double weight) {
                 source_[cell] += static_cast<T>(weight * strength);
               });
      }
    }
  }

  G grid_;
  int refinement_;
  FrontCurvature<G> curvature_;
  FaceField<G> ones_;
  CellField<G> source_;
  CellField<G> solution_;
  CellField<G> indicator_;
  Multigrid<G> solver_;
};

} // namespace detail

template <GridPolicy G>
using PoissonFrontTracking = BasicFrontTracking<G, detail::PoissonIndicator<G>>;

} // namespace meniscus
