#pragma once

// The heat of one phase: its temperature in every cell that holds some of it, and how it moves.
//
// The phase's volume and its heat are swept together. Where the interface has put the volume a
// little elsewhere, and where a ghost takes its hosts' slope anew, the difference in heat goes to
// those hosts. So heat is conserved, and none crosses the interface but by conduction.

#include <meniscus/physics/heat/conduction.hpp>
#include <meniscus/physics/transport/restore_amount.hpp>

#include <cmath>
#include <optional>

namespace meniscus::detail {

/// What moves a phase through one step.
template <GridPolicy G> struct HeatMove {
  const FaceField<G>& velocity;
  double dt;
  /// The gas fraction at the step's start, in its middle and at its end.
  const CellField<G>& start;
  const CellField<G>& middle;
  const CellField<G>& end;
  /// Those of the end.
  const PhaseLayers<G>& layers;
  /// The temperature of each cell's own phase at the start.
  const CellField<G>& before;
  /// That of a compressible gas.
  const CellField<G>& warming;
  /// The phase's share and temperature in what enters by an open face, given its number.
  FunctionRef<Point<2>(std::size_t)> entering;
  /// Where the fluid changes phase, the interface's temperature beside a cell. Else null.
  const FunctionRef<double(Cell<G::dimension>)>* interface;
};

template <GridPolicy G> class PhaseHeat {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// `capacity` is per volume. It is zero for a compressible gas, whose mass is carried in place of
  /// its heat, as 1 / T: at one pressure, equal volumes of it hold equal energies.
  [[gnu::cold]] PhaseHeat(const G& grid, int phase, double capacity, CellField<G>& temperature,
                          bool held)
      : grid_(grid), phase_(phase), capacity_(capacity), temperature_(temperature), rate_(grid),
        sweeps_(grid) {
    if (held && phase == liquid_phase) {
      moment_.emplace(grid);
    }
  }

  /// Continues the temperature of the phase's own cells, which lies in that range.
  [[gnu::cold]] void start(const CellField<G>& fraction, const PhaseLayers<G>& layers,
                           const TemperatureRange& range) {
    if (!range.is_empty()) {
      layers.extend_linearly(phase_, temperature_,
                             ghost_limits({static_cast<T>(range.low), static_cast<T>(range.high)}));
    }
    if (moment_) {
      find_moment(fraction, layers);
    }
  }

  /// The heat that the temperatures at the cells' centres do not show.
  [[gnu::cold]] double off_centre_heat() const {
    return !moment_
               ? 0
               : capacity_ * sum(grid_, grid_.interior(),
                                 [metric = grid_.metric(), moment = moment_->read()](Cell<D> c) {
                                   return double{metric.volume(c)} * moment[c];
                                 });
  }

  double capacity() const { return capacity_; }
  CellField<G>& temperature() { return temperature_; }
  const CellField<G>& temperature() const { return temperature_; }

  /// DT/Dt, over the last step or this one.
  CellField<G>& rate() { return rate_; }

  /// Extrapolates the temperature, whose halo is filled, over that time.
  [[gnu::noinline]] void foresee(const FaceField<G>& velocity, double time,
                                 CellField<G>& later) const {
    for_each(grid_.interior(), [metric = grid_.metric(), u = velocity.read(),
                                t = temperature_.read(), rate = rate_.read(), out = later.view(),
                                dt = static_cast<T>(time)](Cell<D> c) {
      const T advection = sum_over_axes<D>([&](int a) {
        const Cell<D> unit = metric.unit(a);
        const auto d =
            per_axis<4>([&](int k) { return t[c + (k - 1) * unit] - t[c + (k - 2) * unit]; });
        const T speed = midway(u[a], c, unit) * metric.inverse_width(a, c);
        return greater(speed, T{0}) * third_order_upwind(d[0], d[1], d[2]) +
               lesser(speed, T{0}) * third_order_upwind(d[3], d[2], d[1]);
      });
      out[c] = greater(t[c] + dt * (rate[c] - advection), t[c] / 2);
    });
  }

  /// Moves the temperature between two halves of the rate's increment. Returns the heat for which
  /// the system's limits leave no room. The solids go with the liquid.
  [[gnu::cold]] double advance(const HeatMove<G>& move, ConductionSystem<G>& work,
                               const SolidHeat<G>* solids) {
    const TemperatureRange& range = work.limits[phase_];
    // A gas that is cooled without end would have no density.
    const double least = capacity_ > 0 ? range.low : greater(range.low, 1e-6);
    const Vec<T, 2> ends{potential(static_cast<T>(least)), potential(static_cast<T>(range.high))};
    const Vec<T, 2> own_limits{lesser(ends[0], ends[1]), greater(ends[0], ends[1])};
    limits_ = ghost_limits(own_limits);
    const bool present =
        start_move(move, work.capacity, work.diagonal) > 0 || grid_.has_open_side();
    const auto entering = [&](std::size_t item) {
      const Point<2> state = move.entering(item);
      return Point<2>{state[0], potential(static_cast<T>(clamped(state[1], least, range.high)))};
    };
    sweeps_.move(move.velocity, present ? move.dt : 0, entering, limits_,
                 {work.capacity, temperature_, work.diagonal, work.heating, work.change});
    const Books books{work.capacity, work.heating, work.change, work.diagonal};
    end_move(move, books);
    const double unplaced = hand_to_hosts(move, books);
    if (solids != nullptr) {
      solids->set_capacity(books.share, capacity_);
    }
    const double missing = unplaced + keep_within_limits(move, books, own_limits);
    const double refused =
        restore_amount(grid_, missing, own_limits, books.share, books.excess, temperature_);
    if (capacity_ == 0) {
      for_each(grid_.interior(), [t = temperature_.view()](Cell<D> c) { t[c] = 1 / t[c]; });
    }
    return capacity_ * refused;
  }

  /// The heat that left by an open face in the last move, if the interface has let that volume out.
  double heat_out(std::size_t item, double volume) const {
    const Point<2> swept = sweeps_.outflow()[item];
    return capacity_ * (swept[1] + (volume - swept[0]) * misplaced_);
  }

  void keep(Archive& archive) {
    archive("temperature", temperature_);
    archive("rate", rate_);
    sweeps_.keep(archive);
    if (moment_) {
      archive("moment", *moment_);
    }
  }

private:
  /// All are per volume of the cell, and amounts count from the lower limit.
  struct Books {
    /// The phase's volume: as swept, and then as the interface has it.
    CellField<G>& share;
    /// What the sweeps brought beyond what the cell now holds, of the amount and of the volume.
    CellField<G>& surplus;
    CellField<G>& excess;
    /// The volume that takes a host's correction.
    CellField<G>& weight;
  };

  /// An interface that is held at the end of the range has ghosts beyond it.
  Vec<T, 2> ghost_limits(const Vec<T, 2>& own) const {
    const T margin = moment_ ? lesser(own[1] - own[0], own[0] / 2) : 0;
    return {own[0] - margin, own[1] + margin};
  }

  /// The temperature's halo is filled.
  [[gnu::cold]] void find_moment(const CellField<G>& fraction, const PhaseLayers<G>& layers) {
    moment_->fill(0);
    for (const int side : both_phases) {
      for (const auto& near : layers.ghosts(side)) {
        const Cell<D> c = near.cell;
        const T rise = sum_over_axes<2 * D>([&](int n) {
          return near.leaning[n] * (temperature_[c + layers.step(n)] - temperature_[c]);
        });
        (*moment_)[c] = (side == phase_ ? 1 : -1) * rise * fraction[c] * (1 - fraction[c]) / 2;
      }
    }
  }

  T potential(T temperature) const { return capacity_ == 0 ? 1 / temperature : temperature; }

  /// A kernel for the potential after the first or second half of the step's warming. A
  /// compressible gas warms by the same ratios as it swells, whatever has come into the cell, to
  /// keep its mass.
  auto warmed(const HeatMove<G>& move, int half) const {
    return [rate = (capacity_ == 0 ? move.warming : rate_).read(),
            capacity = static_cast<T>(capacity_), dt = static_cast<T>(move.dt / 2),
            done = static_cast<T>(half)](Cell<D> c, T value) {
      const T rise = dt * rate[c];
      const T shrunk =
          value * greater(1 + done * rise, T{0.5}) / greater(1 + (done + 1) * rise, T{0.25});
      return capacity == 0 ? shrunk : value + rise;
    };
  }

  /// The phase's share of a cell, which is none in solids.
  auto share_of(const CellField<G>& fraction, const PhaseLayers<G>& layers) const {
    return [phase = phase_, f = fraction.read(), layer = layers.layer().read()](Cell<D> c) {
      return lesser(phase_share(phase, f[c]), std::abs(layer[c]));
    };
  }

  /// The gas takes half of the step's dilatation. Returns the phase's volume.
  double start_move(const HeatMove<G>& move, CellField<G>& share, CellField<G>& volume) {
    return sum(grid_, grid_.interior(),
               [start = share_of(move.start, move.layers), warm = warmed(move, 0),
                metric = grid_.metric(), u = move.velocity.read(), held = share.view(),
                v = volume.view(), p = temperature_.view(), capacity = static_cast<T>(capacity_),
                time = static_cast<T>(phase_ * move.dt / 2)](Cell<D> c) {
                 const T inverse = 1 / p[c];
                 const T swelling = greater(time * divergence(metric, u, c), -start(c) / 2);
                 v[c] = 1 + (start(c) > 0 ? swelling : 0);
                 held[c] = (start(c) + (start(c) > 0 ? swelling : 0)) / v[c];
                 p[c] = warm(c, capacity == 0 ? inverse : p[c]);
                 return start(c);
               });
  }

  void end_move(const HeatMove<G>& move, const Books& books) {
    const auto kernel =
        [start = share_of(move.start, move.layers), middle = share_of(move.middle, move.layers),
         end = share_of(move.end, move.layers), warm = warmed(move, 1), metric = grid_.metric(),
         layer = move.layers.layer().read(), p = temperature_.view(), share = books.share.view(),
         surplus = books.surplus.view(), excess = books.excess.view(), volume = books.weight.view(),
         base = limits_[0], in_gas = static_cast<T>(phase_)](Cell<D> c) {
          const T wanted = end(c);
          // All dilatation is the gas's, but for what the pressure solve leaves deep in pure
          // liquid.
          const T dilates = greater(wanted > 0 ? in_gas : 0,
                                    wanted - layer[c] == 1 + PhaseLayers<G>::far ? T{1} : T{0});
          const T held = share[c] * volume[c] + dilates * (1 - volume[c]);
          const T value = warm(c, p[c]);
          // Conduction has counted on the share in the middle of the step.
          surplus[c] = held * (value - base) + (2 * middle(c) - start(c) - held) * (value - p[c]);
          excess[c] = held - wanted;
          share[c] = volume[c] = wanted;
          p[c] = value;
          return double{metric.volume(c)} * std::abs(held - wanted) * Point<2>{1, value};
        };
    const Point<2> misplaced = sum(grid_, grid_.interior(), kernel);
    misplaced_ = misplaced[0] > 0 ? misplaced[1] / misplaced[0] : limits_[0];
  }

  /// Returns the amount that the hosts cannot take, since its volume has gone along the interface.
  double hand_to_hosts(const HeatMove<G>& move, const Books& books) {
    const PhaseLayers<G>& layers = move.layers;
    const T base = limits_[0];
    layers.extend_linearly(phase_, temperature_, limits_);
    for_each(grid_.interior(),
             [=, surplus = books.surplus.view(), share = books.share.read(),
              p = temperature_.read()](Cell<D> c) { surplus[c] -= share[c] * (p[c] - base); });
    if (moment_) {
      const auto add_moment = [&](T sign) {
        for_each(grid_.interior(), [sign, surplus = books.surplus.view(), moment = moment_->read()](
                                       Cell<D> c) { surplus[c] += sign * moment[c]; });
      };
      add_moment(1);
      find_moment(move.end, layers);
      add_moment(-1);
    }
    layers.gather(phase_, {&books.surplus, &books.excess, &books.weight});
    layers.gather(1 - phase_, {&books.surplus, &books.excess}, 2);
    double left[] = {0};
    for (const auto& host : layers.hosts(phase_)) {
      const Cell<D> c = host.cell;
      const T own =
          (move.interface != nullptr && host.owned ? potential(static_cast<T>((*move.interface)(c)))
                                                   : temperature_[c]);
      books.surplus[c] = (books.surplus[c] - books.excess[c] * (own - base)) / books.weight[c];
      // With phase change that volume has crossed the interface.
      left[0] += host.owned && move.interface == nullptr
                     ? grid_.metric().volume(c) * books.excess[c] * (own - misplaced_)
                     : 0;
    }
    grid_.communicator().sum(left);
    layers.extend(phase_, books.surplus);
    for (const auto cells : {layers.hosts(phase_), layers.ghosts(phase_)}) {
      for (const auto& corrected : cells) {
        temperature_[corrected.cell] += corrected.owned ? books.surplus[corrected.cell] : 0;
      }
    }
    return left[0];
  }

  /// No linear scheme of second order is bounded beside a jump. This cuts off what is beyond the
  /// limits, for the cells that are changing anyway to take, and leaves their change in `excess`.
  /// Returns the amount that is cut off, and the surplus of the cells that have no host.
  double keep_within_limits(const HeatMove<G>& move, const Books& books, const Vec<T, 2>& limits) {
    constexpr T far = PhaseLayers<G>::far;
    const auto kernel = [limits, wide = limits_, metric = grid_.metric(),
                         layer = move.layers.layer().read(), p = temperature_.view(),
                         before = move.before.read(), share = books.share.read(),
                         surplus = books.surplus.read(), excess = books.excess.view(),
                         sign = static_cast<T>(phase_sign(phase_)),
                         misplaced = static_cast<T>(misplaced_ - limits_[0]),
                         reciprocal = capacity_ == 0 ? T{1} : T{0}](Cell<D> c) {
      const T inside = sign * layer[c];
      const T value = std::abs(inside + far / 2) < far / 2 ? clamped(p[c], wide[0], wide[1])
                                                           : clamped(p[c], limits[0], limits[1]);
      // The share of a solid that conducts stands for its capacity.
      const T amount = share[c] * (p[c] - value) + (std::abs(inside) == far ? T{1} : T{0}) *
                                                       (surplus[c] - excess[c] * misplaced);
      const T old = reciprocal / before[c] + (1 - reciprocal) * before[c];
      p[c] = value;
      excess[c] = (inside > 0 ? T{1} : T{0}) * std::abs(value - old);
      return double{metric.volume(c)} * amount;
    };
    return sum(grid_, grid_.interior(), kernel);
  }

  G grid_;
  int phase_;
  double capacity_;
  /// Within a move it is the potential.
  CellField<G>& temperature_;
  CellField<G> rate_;
  ConservativeSweeps<G> sweeps_;
  /// What a cut cell's liquid holds because it lies off the centre, per volume and capacity.
  /// Without it the heat would swing as the interface crosses each cell, and a mass flux with it.
  std::optional<CellField<G>> moment_;
  /// Those of the potential in this move.
  Vec<T, 2> limits_{};
  /// The mean potential of the volume that the sweeps and the interface disagree on.
  double misplaced_ = 0;
};

} // namespace meniscus::detail
