#pragma once

// Front tracking with the smooth indicator of Daru et al., their equation 33,
//
//   laplacian(H) = -div integral(n delta(x - x_s) ds),
//
// with n out of the gas and Peskin's delta. The capillary force then covers four cells.

#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/front_tracking.hpp>
#include <meniscus/poisson/multigrid.hpp>

#include <cmath>
#include <span>
#include <vector>

namespace meniscus {
namespace detail {

template <GridPolicy G> class PoissonIndicator {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// A force spread with one delta and a velocity taken with another would feed short waves.
  static constexpr FrontKernel kernel = FrontKernel::peskin;

  explicit PoissonIndicator(const G& grid)
      : grid_(grid), curvature_(grid), open_(grid, 1), gradient_(grid), source_(grid),
        solution_(grid), indicator_(grid), solver_(grid), means_(grid.solids().pocket_count()) {
    grid.solids().fill(open_, 0);
  }

  const CellField<G>* own_field() const { return &indicator_; }
  const CellField<G>& curvature() const { return curvature_.curvature(); }

  /// It is wider than the mixed cells, and so cannot stand for their weight.
  bool update(const FrontMesh<D>& front, std::span<const FrontPiece<D>> pieces,
              const CellField<G>& fraction, CurvatureFilter<G>& filter,
              const Buoyancy<G>* /*buoyancy*/) {
    curvature_.update(
        front, pieces, [](double place) { return four_point_delta(kernel, place); }, true);
    spread_normals(front);
    solver_.prepare({.coefficient = &open_});
    // Without a first guess it has no state to keep.
    solution_.fill(0);
    solver_.solve(solution_, source_, {.relative = 1e-5});
    find_means(fraction);
    // Beyond the delta's reach the solution is whole but for the errors of the spreading.
    for_each_in_order(grid_.interior(), [&, kappa = curvature().read()](Cell<D> cell) {
      const int pocket = grid_.solids().pocket(cell);
      indicator_[cell] =
          std::isnan(kappa[cell]) || pocket < 0
              ? fraction[cell]
              : clamped<T>(solution_[cell] + static_cast<T>(means_[pocket][0] / means_[pocket][1]),
                           0, 1);
    });
    fill_halo(grid_, indicator_);
    curvature_.apply(filter, indicator_);
    return false;
  }

private:
  /// The delta is taken in cells, so that the indicator covers as many of them everywhere.
  void spread_normals(const FrontMesh<D>& front) {
    const auto metric = grid_.metric();
    gradient_.fill(0);
    for (const FrontElement<D>& element : front.elements) {
      const Corners<D> index = front.indices(element);
      const Corners<D> at =
          per_axis<D>([&](int k) { return (1.0 / front.lattice.refinement()) * index[k]; });
      for (int axis = 0; axis < D && !element.dry; ++axis) {
        const auto delta = per_axis<D>([&](int a) {
          return four_point_delta(kernel, centroid(at)[a] - (a == axis ? 0 : 0.5));
        });
        spread(
            grid_, delta,
            [&, area = element.area(at)[axis]](Cell<D> face, double weight) {
              gradient_[axis][face] +=
                  static_cast<T>(weight * area) * metric.inverse_distance(axis, face);
            },
            axis);
      }
    }
    grid_.solids().fill(gradient_, 0);
    for (int axis = 0; axis < D; ++axis) {
      HaloRule rule{.face_axis = axis, .width = 1};
      rule.set_odd(axis, End::low);
      rule.set_odd(axis, End::high);
      fill_halo(grid_, gradient_[axis], rule);
    }
    for_each(grid_.interior(),
             [=, source = source_.view(), normals = gradient_.read()](Cell<D> cell) {
               source[cell] = divergence(metric, normals, cell);
             });
  }

  /// The solution is free by a constant in each pocket, which the volume of its gas sets.
  void find_means(const CellField<G>& fraction) {
    std::fill(means_.begin(), means_.end(), Point<2>{});
    for_each_in_order(grid_.interior(), [&, metric = grid_.metric()](Cell<D> cell) {
      if (const int pocket = grid_.solids().pocket(cell); pocket >= 0) {
        means_[pocket] = means_[pocket] + double{metric.volume(cell)} *
                                              Point<2>{fraction[cell] - solution_[cell], 1};
      }
    });
    grid_.communicator().sum(means_);
  }

  G grid_;
  FrontCurvature<G> curvature_;
  /// 0 on the faces that solids shut, and else 1.
  FaceField<G> open_;
  /// That of the liquid's share, as the front gives it.
  FaceField<G> gradient_;
  CellField<G> source_;
  CellField<G> solution_;
  CellField<G> indicator_;
  Multigrid<G> solver_;
  /// For each pocket, the integral of what the solution lacks, and the volume.
  std::vector<Point<2>> means_;
};

} // namespace detail

template <GridPolicy G>
using PoissonFrontTracking = BasicFrontTracking<G, detail::PoissonIndicator<G>>;

} // namespace meniscus
