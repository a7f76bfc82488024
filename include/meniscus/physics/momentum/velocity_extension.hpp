#pragma once

// Continues one phase's velocity into the other along the normals, n.grad(u) = 0, a layer of faces
// at a time. Each new value is a weighted mean of present ones, so no new extremum appears.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/physics/momentum/convection.hpp>
#include <meniscus/physics/momentum/ghost_fluid.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

#include <cstdint>

namespace meniscus::detail {

enum class ExtendedPhase { liquid, gas };

template <GridPolicy G> class VelocityExtension {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// A velocity with its halo, and where its extension goes.
  struct Copy {
    const FaceField<G>* from;
    FaceField<G>* to;
  };

  explicit VelocityExtension(const G& grid) : grid_(grid), known_(grid), layer_(grid.layout()) {}

  struct Rule {
    ExtendedPhase phase;
    /// Beyond so many faces from the phase, the copies keep the other phase's velocity.
    int layers;
    /// The other phase's velocity is followed while it changes at most this many times as fast as
    /// in the layer behind. With zero the extension is constant along the normals.
    T steepening = 0;
  };

  /// The phase's velocity is known on the faces that pass `is_known(axis, face, unit)`.
  template <int N>
  void extend(const Rule& rule, const PhaseLevel<G>& level,
              const std::predicate<int, Cell<D>, Cell<D>> auto& is_known,
              const Vec<Copy, N>& copies) {
    for (int component = 0; component < D; ++component) {
      for_each(grid_.layout().faces(component),
               [=, known = known_.view(), unit = grid_.layout().unit(component)](Cell<D> face) {
                 known[face] = is_known(component, face, unit) ? 1 : 0;
               });

      for (const Copy& copy : copies) {
        for_each(grid_.interior().grown(halo_width),
                 [in = (*copy.from)[component].read(),
                  out = (*copy.to)[component].view()](Cell<D> face) { out[face] = in[face]; });
      }
      for (int layer = 0; layer < rule.layers; ++layer) {
        grid_.solids().fill(component, known_, 0);
        fill_halo(grid_, known_, {.face_axis = component, .width = 2});
        select_layer(component);
        for (const Copy& copy : copies) {
          fill_layer(component, level, rule, (*copy.to)[component]);
          grid_.solids().fill(component, (*copy.to)[component], 0);
          fill_halo_like(component, (*copy.from)[component], (*copy.to)[component],
                         layer + 1 < rule.layers ? 2 : halo_width);
        }
        for_each(layer_, [known = known_.view()](Cell<D> face) { known[face] = 1; });
      }
    }
  }

  /// The walls move as the halo of `original` says.
  void fill_halo_like(int component, const CellField<G>& original, CellField<G>& velocity,
                      int width) const {
    fill_halo(grid_, velocity, velocity_rule(grid_, component, width),
              [&](int axis, End end, Cell<D> face) -> double {
                const Cell<D> out = (end == End::low ? -1 : 1) * grid_.layout().unit(axis);
                return axis == component ? original[face]
                                         : (original[face] + original[face + out]) / 2;
              });
  }

private:
  void select_layer(int component) {
    layer_.select(free_faces(grid_, component),
                  [known = known_.read(), metric = grid_.metric()](Cell<D> face) {
                    const int beside = sum_over_axes<D>([&](int a) {
                      return known[face - metric.unit(a)] + known[face + metric.unit(a)];
                    });
                    return (beside & (known[face] - 1)) != 0;
                  });
  }

  void fill_layer(int component, const PhaseLevel<G>& level, const Rule& rule,
                  CellField<G>& velocity) {
    const T outwards = rule.phase == ExtendedPhase::liquid ? 1 : -1;
    for_each(
        layer_,
        [=, steepening = rule.steepening, u = velocity.view(), known = known_.read(),
         metric = grid_.metric()](Cell<D> face) {
          const auto height = [&](Cell<D> c) {
            return level[c] + level[c - metric.unit(component)];
          };
          // Where the level is flat, all known neighbours count alike.
          Vec<T, 2> upwind{};
          Vec<T, 2> plain{};
          for_each_axis<D>([&](int a) {
            for (const Cell<D> other : {face - metric.unit(a), face + metric.unit(a)}) {
              if (known[other] != 0) {
                const T drop = greater(outwards * (height(face) - height(other)), T{0});
                const Cell<D> behind = other + other - face;
                const T allowed = known[behind] != 0 ? steepening * (u[other] - u[behind]) : 0;
                const Vec<T, 2> term{u[other] + minmod(allowed, u[face] - u[other]), 1};
                upwind = upwind + (drop * square(metric.inverse_width(a, face))) * term;
                plain = plain + term;
              }
            }
          });
          u[face] = upwind[1] > 0 ? upwind[0] / upwind[1] : plain[0] / plain[1];
        },
        10);
  }

  G grid_;
  Field<std::int32_t, D> known_;
  CellList<D> layer_;
};

} // namespace meniscus::detail
