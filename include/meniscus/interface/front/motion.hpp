#pragma once

// Where a velocity takes the vertices of a front, by the midpoint rule. Within half a cell of a
// no-slip wall a front slides with the first cell, or a contact line could never move.

#include <meniscus/interface/front/kernel.hpp>
#include <meniscus/interface/front/walls.hpp>

#include <cmath>
#include <string>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class FrontMotion {
  static constexpr int D = G::dimension;
  using Velocity = Vec<View<const typename G::Scalar, D>, D>;

public:
  [[gnu::cold]] FrontMotion(const G& grid, FrontKernel kernel) : grid_(grid), kernel_(kernel) {
    for (int axis = 0; axis < D; ++axis) {
      const auto margin = [&](End end) {
        const Side::Kind kind = grid.sides()(axis, end).kind;
        return kind == Side::Kind::no_slip || kind == Side::Kind::inflow ? 0.5 : 0.0;
      };
      const int cells = grid.layout().cells()[axis];
      const bool low = grid.has_side(axis, End::low);
      const bool high = grid.has_side(axis, End::high);
      face_range_[axis] = {low ? 0 : -0.5, cells + (high ? 0 : 0.5)};
      centre_range_[axis] = {low ? margin(End::low) : -0.5,
                             cells + (high ? -margin(End::high) : 0.5)};
    }
  }

  /// Finds the places after `dt`. Returns whether an open side has stopped a vertex of this block.
  [[gnu::noinline]] bool follow(const FrontMesh<D>& front, const FaceField<G>& velocity, double dt,
                                std::vector<Point<D>>& places) {
    const FrontLattice<D>& lattice = front.lattice;
    const auto count = std::ssize(front.places);
    const auto moves = [&](std::ptrdiff_t vertex) {
      return front.vertices[vertex].owned && front.vertices[vertex].sheet >= 0;
    };
    refill(places, front.places.size());
    share(count, count * 10 * D * D,
          [&, u = velocity.read(), reach = dt / lattice.unit()](std::ptrdiff_t first,
                                                                std::ptrdiff_t last) {
            for (std::ptrdiff_t vertex = first; vertex < last; ++vertex) {
              const Point<D> home = lattice.into_box(front.places[vertex]);
              Point<D>& step = places[vertex];
              for (int stage = 0; stage < 2 && moves(vertex) && !is_too_long(lattice, home, step);
                   ++stage) {
                step = reach * (lattice.follows_true_walls()
                                    ? velocity_off_wall(lattice, u, home + 0.5 * step)
                                    : velocity_at(lattice, u, home + 0.5 * step));
              }
            }
          });
    if (has_open_side_) {
      slide_on_exits(front, places);
    }
    bool stopped = false;
    faults_.clear();
    for (std::ptrdiff_t vertex = 0; vertex < count; ++vertex) {
      const Point<D>& place = front.places[vertex];
      Point<D> step = std::exchange(places[vertex], place);
      if (is_too_long(lattice, place, step)) {
        faults_.assign(1, {place, step});
      } else if (moves(vertex)) {
        if (has_open_side_) {
          step = step + (1.0 / greater(slides_[vertex].edges, 1)) * slides_[vertex].sum;
          stopped = stopped || leaves(front, vertex, step);
        }
        places[vertex] = stepped(front, vertex, step);
      }
    }
    if (front.blocks().any(!faults_.empty())) {
      fail(lattice);
    }
    front.refresh(places);
    return stopped;
  }

private:
  /// In cells of the grid.
  static Point<D> in_cells(const FrontLattice<D>& lattice, const Point<D>& place,
                           const Point<D>& step) {
    const Point<D> widths = lattice.is_cubic() ? Point<D>::filled(1) : lattice.widths(place);
    return per_axis<D>(
        [&](int axis) { return step[axis] / (widths[axis] * lattice.refinement()); });
  }

  static bool is_too_long(const FrontLattice<D>& lattice, const Point<D>& place,
                          const Point<D>& step) {
    const Point<D> cells =
        lattice.is_cubic() ? (1.0 / lattice.refinement()) * step : in_cells(lattice, place, step);
    return sum_over_axes<D>([&](int a) { return int{!(std::abs(cells[a]) <= 1 + 1e-9)}; }) > 0;
  }

  [[noreturn, gnu::cold]] void fail(const FrontLattice<D>& lattice) const {
    std::vector<Fault> all;
    lattice.communicator().gather(faults_, all);
    const auto& [place, step] = all.front();
    throw SimulationError(
        message("the velocity crosses ", in_cells(lattice, place, step), " cells in one step at ",
                lattice.in_space(lattice.into_box(place)), "; the interface allows at most 1"));
  }

  /// A vertex cannot follow the fluid out through an open side. It slides instead to where its
  /// edges will cross that side.
  [[gnu::cold, gnu::noinline]] void slide_on_exits(const FrontMesh<D>& front,
                                                   const std::vector<Point<D>>& steps) {
    refill(slides_, steps.size());
    const auto slide = [&](int vertex, const Point<D>& edge) {
      for (int axis = 0; axis < D; ++axis) {
        if (front.vertices[vertex].on_side[axis] && steps[vertex][axis] * edge[axis] < 0 &&
            grid_.sides()(axis, end_of(front, vertex, axis)).is_open()) {
          slides_[vertex].sum =
              slides_[vertex].sum + lesser(-steps[vertex][axis] / edge[axis], 1.0) * edge;
          ++slides_[vertex].edges;
        }
      }
    };
    for (const FrontElement<D>& element : front.elements) {
      for (int k = 0; k < D && !element.dry; ++k) {
        if (front.vertices[element.vertex[k]].is_bound()) {
          const Corners<D> at = front.corners(element);
          for (int other = 1; other < D; ++other) {
            slide(element.vertex[k], at[(k + other) % D] - at[k]);
          }
        }
      }
    }
  }

  bool leaves(const FrontMesh<D>& front, std::size_t vertex, const Point<D>& step) const {
    const Point<D> to = front.places[vertex] + along_sides(front.vertices[vertex], step);
    return sum_over_axes<D>([&](int a) {
             return int{
                 (to[a] < 0 && grid_.sides()(a, End::low).is_open()) ||
                 (to[a] > front.lattice.length()[a] && grid_.sides()(a, End::high).is_open())};
           }) > 0;
  }

  /// The same half cell at a smooth wall.
  [[gnu::cold, gnu::noinline]] Point<D> velocity_off_wall(const FrontLattice<D>& lattice,
                                                          const Velocity& u,
                                                          const Point<D>& place) const {
    const SolidContact<D> wall = solid_contact(lattice, place, place);
    const double layer =
        0.5 * lattice.refinement() * norm(scaled(lattice.widths(place), wall.normal));
    const double height = dot(place - wall.place, wall.normal);
    if (!wall.smooth || height >= layer) {
      return velocity_at(lattice, u, place);
    }
    const Point<D> out = velocity_at(lattice, u, place + (layer - height) * wall.normal);
    return out - (lesser(1 - height / layer, 1.0) * dot(out, wall.normal)) * wall.normal;
  }

  Point<D> velocity_at(const FrontLattice<D>& lattice, const Velocity& u,
                       const Point<D>& place) const {
    const Point<D> index = (1.0 / lattice.refinement()) * lattice.index(place);
    // In cells of this block, from its first face and from its first centre.
    const auto from = [&](const Vec<Point<2>, D>& range, double first) {
      return per_axis<D>([&](int a) {
        return clamped(index[a] - grid_.first_cell()[a], range[a][0], range[a][1]) - first;
      });
    };
    const Point<D> faces = from(face_range_, 0);
    const Point<D> centres = from(centre_range_, 0.5);
    const auto across = per_axis<D>([&](int axis) { return weights(axis, centres[axis], 0.5); });
    const bool near_solid = lattice.has_solids() && reaches_solid(across);
    return per_axis<D>([&](int axis) {
      if (near_solid) {
        Point<D> at = centres;
        at[axis] = faces[axis];
        return beside_solid(u[axis], axis, at);
      }
      auto delta = across;
      delta[axis] = weights(axis, faces[axis], 0);
      return interpolate(grid_.layout(), u[axis], delta);
    });
  }

  /// Among the points that lie `offset` cells beyond the faces. On unequal cells the cubic goes
  /// through their true places.
  DeltaWeights<4> weights(int axis, double at, double offset) const {
    DeltaWeights<4> delta = four_point_delta(kernel_, at);
    if constexpr (!G::is_uniform) {
      const auto coordinate = [&](double index) {
        const int cell = floor_index(index + offset);
        const double low = grid_.face_coordinate(axis, cell);
        return low + (index + offset - cell) * (grid_.face_coordinate(axis, cell + 1) - low);
      };
      const double x = coordinate(at);
      const auto points = per_axis<4>([&](int k) { return coordinate(delta.first + k); });
      for (int k = 0; k < 4 && kernel_ == FrontKernel::cubic; ++k) {
        delta.weight[k] = 1;
        for (int other = 0; other < 4; ++other) {
          delta.weight[k] *= other == k ? 1 : (x - points[other]) / (points[k] - points[other]);
        }
      }
    }
    return delta;
  }

  IndexBox<D> points_of(const Vec<DeltaWeights<4>, D>& delta) const {
    const Vec<int, D> first = per_axis<D>([&](int axis) { return delta[axis].first; });
    return {first, first + Vec<int, D>::filled(4), grid_.layout().stride()};
  }

  [[gnu::noinline]] bool reaches_solid(const Vec<DeltaWeights<4>, D>& delta) const {
    bool found = false;
    for_each_in_order(points_of(delta),
                      [&](Cell<D> c) { found = found || grid_.solids().contains(c); });
    return found;
  }

  /// Linear among the faces that have fluid on one side at least. Peskin's wider delta takes over
  /// where there are none, in the solid.
  [[gnu::noinline]] double beside_solid(View<const typename G::Scalar, D> u, int axis,
                                        const Point<D>& at) const {
    const auto wide =
        per_axis<D>([&](int a) { return four_point_delta(FrontKernel::peskin, at[a]); });
    double sum = 0;
    double weights = 1e-12;
    for_each_in_order(points_of(wide), [&](Cell<D> face) {
      if (!grid_.solids().contains(face) ||
          !grid_.solids().contains(face - grid_.layout().unit(axis))) {
        double linear = 1;
        double smooth = 1e-3;
        for (int a = 0; a < D; ++a) {
          linear *= greater(1 - std::abs(face.index[a] - at[a]), 0.0);
          smooth *= wide[a].weight[face.index[a] - wide[a].first];
        }
        sum += (linear + smooth) * u[face];
        weights += linear + smooth;
      }
    });
    return sum / weights;
  }

  struct Fault {
    Point<D> place;
    Point<D> step;
  };

  struct Slide {
    Point<D> sum{};
    int edges = 0;
  };

  G grid_;
  FrontKernel kernel_;
  bool has_open_side_ = grid_.has_open_side();
  /// The places, in cells of this block, between which the velocity is taken along each axis.
  Vec<Point<2>, D> face_range_{};
  Vec<Point<2>, D> centre_range_{};
  std::vector<Fault> faults_;
  std::vector<Slide> slides_;
};

} // namespace meniscus::detail
