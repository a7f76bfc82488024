#pragma once

// The flow beside a smooth wall. At the distance d from it, with the normal n, the velocity is the
// divergence of the antisymmetric stream function
//
//   psi = P n - n P,   P = (d + d^2 B / 2) (w + l g) + d^2 g / 2 + d^3 c / 6,   B = 2 S - tr S.
//
// It has no divergence, and obeys Navier's condition with the slip length l on a wall that slides
// with w and has the shape operator S. The shear rate g, which is linear along the wall, and the
// bend c are fitted to the fluxes through the open faces nearby.

#include <meniscus/grid/walls/surface_patch.hpp>

#include <array>
#include <vector>

namespace meniscus::detail {

template <int D> class EdgeFit {
  static constexpr int shears = (D - 1) * D;
  static constexpr int unknowns = shears + D - 1;
  /// One value for each unknown, and then for the wall's velocity and its derivatives.
  using Modes = std::array<double, unknowns + shears>;

public:
  EdgeFit(const Mesh<D>& mesh, const SurfacePatch<D>& patch, const Side& wall, WallEdge<D>& edge)
      : mesh_(mesh), patch_(patch), wall_(wall), edge_(edge), widths_(mesh.widths(edge.cell)),
        h_(width_along(widths_, patch.normal)) {}

  /// Gives the edge its terms. It fails in a gap that is too narrow to have a profile, and near a
  /// tip, where the fit would feed the flow.
  bool operator()() {
    gather();
    if (rows_.size() < unknowns || ends_) {
      return false;
    }
    // Where the faces are few, the shear rate alone is fitted.
    std::array<double, unknowns> ridge{};
    for (int k = 0; k < unknowns; ++k) {
      ridge[k] = 1e-12 + squares_.diagonal(k) * (k < D - 1 ? 1e-9 : 1e-3);
    }
    squares_.factor(ridge);
    Modes stream = circulation(edge_.a, edge_.b, edge_.cell);
    Modes ghost{};
    if (edge_.away != 0) {
      ghost = flux(edge_.a, edge_.away > 0 ? edge_.cell - unit(edge_.b) : edge_.cell, true);
    }
    const auto duals = per_axis<2>([&](int which) {
      std::array<double, unknowns> wanted{};
      std::copy_n((which == 0 ? stream : ghost).begin(), unknowns, wanted.begin());
      return squares_.solve(wanted);
    });
    for (const auto& [axis, face, weight, modes] : rows_) {
      const double in_stream = weight * Squares::dot(duals[0], modes.data());
      const double in_ghost = weight * Squares::dot(duals[1], modes.data());
      edge_.terms.push_back({static_cast<std::int32_t>(face.offset), axis,
                             static_cast<float>(in_stream), static_cast<float>(in_ghost)});
      // What the wall's own motion puts on the faces is no shear.
      for (int k = unknowns; k < unknowns + shears; ++k) {
        stream[k] -= in_stream * modes[k];
        ghost[k] -= in_ghost * modes[k];
      }
    }
    if (!wall_.is_at_rest()) {
      add_drives(stream, ghost);
    }
    return true;
  }

private:
  using Squares = LeastSquares<unknowns>;

  struct Row {
    int axis;
    Cell<D> face;
    double weight;
    Modes modes;
  };

  Cell<D> unit(int axis) const { return mesh_.domain.layout().unit(axis); }
  double span(int k) const { return width_along(widths_, patch_.tangents[k]); }

  bool touches_solid(int a, int b, Cell<D> edge) const {
    const Solids<D>& solids = mesh_.domain.solids();
    return solids.contains(edge) || solids.contains(edge - unit(a)) ||
           solids.contains(edge - unit(b)) || solids.contains(edge - unit(a) - unit(b));
  }

  /// Whether the face is open, and has no other wall beside it than this one.
  bool sees_this_wall(int axis, Cell<D> face) const {
    const Solids<D>& solids = mesh_.domain.solids();
    bool sees = !solids.contains(face) && !solids.contains(face - unit(axis)) &&
                patch_.distance(mesh_.middle(face, axis)) > -h_ / 4;
    for (int side = 0; side < 2 * D && sees; ++side) {
      const Cell<D> edge = face + (side % 2) * unit(side / 2);
      sees = side / 2 == axis || !touches_solid(axis, side / 2, edge) ||
             patch_.distance(mesh_.middle(edge, axis, side / 2)) < h_;
    }
    return sees;
  }

  /// Whether the patch goes on through open fluid there, beyond a corner or a tip.
  bool lies_in_wall(int axis, Cell<D> face) const {
    const double depth = -patch_.distance(mesh_.middle(face, axis)) / h_;
    return !mesh_.domain.solids().contains(face) &&
           !mesh_.domain.solids().contains(face - unit(axis)) && depth > 0.1 && depth < 0.9;
  }

  void gather() {
    // In cells. It takes in two layers of faces beside any wall.
    constexpr double radius = 2.2;
    for_each_face_near<D>(mesh_, edge_.cell, edge_.a, edge_.b, radius,
                          [&](int axis, Cell<D> face, double weight) {
                            ends_ = ends_ || lies_in_wall(axis, face);
                            if (sees_this_wall(axis, face)) {
                              rows_.push_back({axis, face, weight, flux(axis, face, false)});
                              squares_.add(rows_.back().modes.data(), weight);
                            }
                          });
  }

  /// The mean velocity through a face: the `true` one, or else what the staircase counts there.
  Modes flux(int axis, Cell<D> face, bool is_true) const {
    Modes total{};
    for (int side = 0; side < 2 * D; ++side) {
      const Cell<D> edge = face + (side % 2) * unit(side / 2);
      if (side / 2 != axis && (is_true || !touches_solid(axis, side / 2, edge))) {
        const Modes round = circulation(axis, side / 2, edge);
        const double scale = (2 * (side % 2) - 1) / mesh_.area(axis, face);
        for (std::size_t k = 0; k < total.size(); ++k) {
          total[k] += scale * round[k];
        }
      }
    }
    return total;
  }

  /// The integral of psi_ab along an edge, by Gauss's rule.
  Modes circulation(int a, int b, Cell<D> edge) const {
    Modes total{};
    Point<D> place = mesh_.middle(edge, a, b);
    if constexpr (D == 3) {
      const int along = 3 - a - b;
      const double length = mesh_.width(along, edge.index[along]);
      place[along] -= length / std::sqrt(12.0);
      add_stream(a, b, place, length / 2, total);
      place[along] += length / std::sqrt(3.0);
      add_stream(a, b, place, length / 2, total);
    } else {
      add_stream(a, b, place, mesh_.girth(place), total);
    }
    return total;
  }

  void add_stream(int a, int b, const Point<D>& place, double length, Modes& total) const {
    const double d = patch_.distance(place);
    const Point<D> n = patch_.gradient(place);
    const Point<2> s = patch_.along(place);
    const auto psi = [&](const Point<D>& p) { return length * (p[a] * n[b] - p[b] * n[a]); };
    for (int k = 0; k < D - 1; ++k) {
      const Point<D>& t = patch_.tangents[k];
      const double straight = psi(t);
      const double plug =
          d * straight +
          d * d / 2 * psi(2 * patch_.in_space(patch_.bend[k]) - patch_.curvature() * t);
      const double shear =
          (wall_.slip_length * plug + d * d / 2 * straight) / (h_ + wall_.slip_length);
      for (int j = 0; j < D; ++j) {
        const double factor = j == 0 ? 1 : s[j - 1] / span(j - 1);
        total[j * (D - 1) + k] += factor * shear;
        total[unknowns + j * (D - 1) + k] += factor * plug;
      }
      total[shears + k] += d * square(d / h_) / 6 * straight;
    }
  }

  /// The wall's velocity is taken at the foot, and half a cell to either side for its derivatives.
  void add_drives(const Modes& stream, const Modes& ghost) {
    const auto add = [&](const Point<D>& place, int j, double factor) {
      const auto vector = [&](const Modes& modes) {
        const double* first = &modes[unknowns + j * (D - 1)];
        return factor * patch_.in_space({first[0], D == 3 ? first[D - 2] : 0});
      };
      edge_.drives.push_back({place + mesh_.wrap(edge_.cell), vector(stream), vector(ghost)});
    };
    add(patch_.foot, 0, 1);
    for (int j = 1; j < D; ++j) {
      for (const double side : {-1, 1}) {
        add(patch_.foot + (side * span(j - 1) / 2) * patch_.tangents[j - 1], j, side);
      }
    }
  }

  const Mesh<D>& mesh_;
  const SurfacePatch<D>& patch_;
  const Side& wall_;
  WallEdge<D>& edge_;
  Point<D> widths_;
  double h_;
  std::vector<Row> rows_;
  Squares squares_;
  bool ends_ = false;
};

} // namespace meniscus::detail
