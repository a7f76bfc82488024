#pragma once

// The matrix as preconditioners see it: an electric network, scaled to conductances of order one.

#include <meniscus/poisson/system/level_shape.hpp>
#include <meniscus/poisson/system/region_lumping.hpp>

#include <concepts>
#include <optional>
#include <utility>

namespace meniscus::detail {

/// Conductances between face neighbours, and from each cell to ground. On a wall the conductance
/// leads to the halo, where the solution is zero.
template <std::floating_point P, int D> class Network {
public:
  [[gnu::cold]] explicit Network(const Layout<D>& layout) : face(layout) {}

  /// Null if no cell has a conductance to ground.
  const Field<P, D>* ground() const { return grounded_ && ground_ ? &*ground_ : nullptr; }
  P ground(Cell<D> cell) const { return ground() != nullptr ? (*ground())[cell] : 0; }

  /// The ground, for the caller to fill. It takes its memory when it is first needed.
  [[gnu::cold]] Field<P, D>& open_ground() {
    grounded_ = true;
    return ground_ ? *ground_ : ground_.emplace(face[0].layout());
  }

  void drop_ground() { grounded_ = false; }

  StaggeredField<P, D> face;
  /// So little leads to ground that the constant is left out, for the caller to find.
  bool floating = false;

private:
  std::optional<Field<P, D>> ground_;
  bool grounded_ = false;
};

/// The factor that brings the largest conductance to about one, whatever the units.
template <GridPolicy G> double network_scale(const EllipticOperator<G>& matrix) {
  const double stiffness =
      matrix.ranges().coefficient.largest / square(smallest_spacing(matrix.grid()));
  return 1 / greater(stiffness, 1e-6 * matrix.ranges().diagonal.largest);
}

/// Writes `network_scale` times the matrix, without its region term.
template <GridPolicy G, std::floating_point P>
[[gnu::cold]] void assemble(const EllipticOperator<G>& matrix, Network<P, G::dimension>& network) {
  constexpr int D = G::dimension;
  const G& grid = matrix.grid();
  const EllipticProblem<G>& problem = matrix.problem();
  const auto metric = grid.metric();
  const double scale = network_scale(matrix) / matrix.cell_volume();
  for (int axis = 0; axis < D; ++axis) {
    const auto out = network.face[axis].view();
    for_each(grid.layout().faces(axis), [=, beta = (*problem.coefficient)[axis].read()](Cell<D> c) {
      out[c] = static_cast<P>(beta[c] *
                              (scale * metric.area(axis, c) * metric.inverse_distance(axis, c)));
    });
    const int cells = grid.layout().cells()[axis];
    for (const End end : both_ends) {
      if ((!grid.periodic(axis) || cells == 1) && grid.communicator().holds_end(axis, end)) {
        const int wall = end == End::low ? 0 : cells;
        const P factor = problem.sides.is_odd(axis, end) ? 2 : 0;
        for_each_in_order(grid.interior().sliced(axis, wall, wall + 1),
                          [=](Cell<D> c) { out[c] *= factor; });
      }
    }
  }
  network.drop_ground();
  if (problem.diagonal != nullptr) {
    for_each(grid.interior(),
             [=, out = network.open_ground().view(), d = problem.diagonal->read()](Cell<D> c) {
               out[c] = static_cast<P>(d[c] * (scale * metric.volume(c)));
             });
  }
}

/// An approximate inverse of a network: `run()` takes `rhs()` to the field that it returns.
/// `strengthen()` asks for a costlier one, and tells whether there is any.
template <class C, class G>
concept Cycle = GridPolicy<G> && requires(C cycle, const EllipticOperator<G> matrix) {
  { cycle.network() } -> std::same_as<Network<typename C::Precision, G::dimension>&>;
  { cycle.rhs() } -> std::same_as<Field<typename C::Precision, G::dimension>&>;
  cycle.prepare(matrix);
  { cycle.run() } -> std::same_as<Field<typename C::Precision, G::dimension>&>;
  { cycle.is_symmetric() } -> std::same_as<bool>;
  { cycle.strengthen() } -> std::same_as<bool>;
};

/// Makes a cycle a preconditioner for the whole matrix, up to a constant factor.
template <GridPolicy G, Cycle<G> C> class NetworkPreconditioner {
  static constexpr int D = G::dimension;
  using P = typename C::Precision;

public:
  /// `options` are those of the cycle.
  [[gnu::cold]] explicit NetworkPreconditioner(const G& grid, const std::copyable auto&... options)
      : cycle_(grid, options...) {}

  C& cycle() { return cycle_; }

  [[gnu::cold]] void prepare(EllipticOperator<G>& matrix) {
    Network<P, D>& network = cycle_.network();
    assemble(matrix, network);
    lumping_.prepare(matrix);
    if (lumping_.mean() > 0) {
      if (network.ground() == nullptr) {
        network.open_ground().fill(0);
      }
      matrix.regions().spread(lumping_.lumped(),
                              [ground = network.open_ground().view(),
                               volume = matrix.relative_volume(),
                               scale = network_scale(matrix)](Cell<D> c, typename G::Scalar term) {
                                ground[c] += static_cast<P>(scale * volume(c) * term);
                              });
    }
    const Point<D>& size = matrix.grid().size();
    // Blocked faces keep the constant from being one mode, unless they only wall one pocket in.
    const ValueRange& range = matrix.ranges().coefficient;
    const bool walled =
        !matrix.grid().solids().empty() && matrix.grid().solids().pocket_count() == 1;
    network.floating =
        !matrix.has_fixed_side() && (matrix.mean_diagonal() + lumping_.mean()) * dot(size, size) <
                                        (walled ? range.smallest_positive : range.smallest);
    cycle_.prepare(matrix);
  }

  /// Takes `cycle().rhs()` to the field that it returns.
  Field<P, D>& operator()(EllipticOperator<G>& matrix) {
    lumping_.damp_residual(matrix, cycle_.rhs());
    Field<P, D>& answer = cycle_.run();
    lumping_.restore_residual(matrix, cycle_.rhs());
    lumping_.damp_answer(matrix, answer);
    return answer;
  }

private:
  C cycle_;
  RegionLumping<G> lumping_;
};

} // namespace meniscus::detail
