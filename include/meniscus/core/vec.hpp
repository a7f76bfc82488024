#pragma once

#include <cmath>
#include <concepts>
#include <ostream>
#include <type_traits>
#include <utility>

namespace meniscus {

template <class T>
concept Number = std::is_arithmetic_v<T>;

/// One value per axis.
template <std::movable T, int D> struct Vec {
  T values[D];

  constexpr T& operator[](int axis) { return values[axis]; }
  constexpr const T& operator[](int axis) const { return values[axis]; }
  constexpr T* begin() { return values; }
  constexpr T* end() { return values + D; }
  constexpr const T* begin() const { return values; }
  constexpr const T* end() const { return values + D; }
  static constexpr int size() { return D; }
  bool operator==(const Vec&) const = default;

  static constexpr Vec filled(const T& value) {
    Vec result{};
    for (T& entry : result) {
      entry = value;
    }
    return result;
  }
};

/// A place in space. Geometry is in double precision whatever the fields hold.
template <int D> using Point = Vec<double, D>;

/// An axis known at compile time; it converts to `int`.
template <int A> using Axis = std::integral_constant<int, A>;

/// It asks what `std::invocable` does, at a fraction of its cost to the compiler.
template <class F>
concept AxisFunction = requires(F& function) { function(Axis<0>{}); };

/// Calls `body(Axis<0>{})`, `body(Axis<1>{})`, ..., so that a kernel has no inner loop.
template <int D, AxisFunction Body> constexpr void for_each_axis(Body&& body) {
  if constexpr (D == 2) {
    body(Axis<0>{});
    body(Axis<1>{});
  } else {
    [&]<int... A>(std::integer_sequence<int, A...>) {
      (body(Axis<A>{}), ...);
    }(std::make_integer_sequence<int, D>{});
  }
}

/// The vector of `make(axis)`.
template <int D, AxisFunction Make> constexpr auto per_axis(Make&& make) {
  using Result = Vec<std::decay_t<decltype(make(Axis<0>{}))>, D>;
  if constexpr (D == 2) {
    return Result{{make(Axis<0>{}), make(Axis<1>{})}};
  } else if constexpr (D == 3) {
    return Result{{make(Axis<0>{}), make(Axis<1>{}), make(Axis<2>{})}};
  } else {
    return [&]<int... A>(std::integer_sequence<int, A...>) {
      return Result{{make(Axis<A>{})...}};
    }(std::make_integer_sequence<int, D>{});
  }
}

/// The sum of `term(axis)`.
template <int D, AxisFunction Term> constexpr auto sum_over_axes(Term&& term) {
  if constexpr (D == 2) {
    return term(Axis<0>{}) + term(Axis<1>{});
  } else if constexpr (D == 3) {
    return term(Axis<0>{}) + term(Axis<1>{}) + term(Axis<2>{});
  } else {
    return [&]<int... A>(std::integer_sequence<int, A...>) {
      return (... + term(Axis<A>{}));
    }(std::make_integer_sequence<int, D>{});
  }
}

template <Number T, int D> constexpr Vec<T, D> operator+(const Vec<T, D>& a, const Vec<T, D>& b) {
  return per_axis<D>([&](int axis) -> T { return a[axis] + b[axis]; });
}

template <Number T, int D> constexpr Vec<T, D> operator-(const Vec<T, D>& a, const Vec<T, D>& b) {
  return per_axis<D>([&](int axis) -> T { return a[axis] - b[axis]; });
}

template <Number T, int D>
constexpr Vec<T, D> operator*(std::type_identity_t<T> factor, const Vec<T, D>& a) {
  return per_axis<D>([&](int axis) -> T { return factor * a[axis]; });
}

template <Number T, int D> constexpr T dot(const Vec<T, D>& a, const Vec<T, D>& b) {
  return sum_over_axes<D>([&](int axis) { return a[axis] * b[axis]; });
}

template <std::floating_point T, int D> T norm(const Vec<T, D>& a) { return std::sqrt(dot(a, a)); }

template <Number T, int D> std::ostream& operator<<(std::ostream& stream, const Vec<T, D>& a) {
  for (int axis = 0; axis < D; ++axis) {
    stream << (axis == 0 ? "(" : ", ") << a[axis];
  }
  return stream << ')';
}

namespace detail {

inline constexpr char axis_name(int axis) { return "xyz"[axis]; }

// These take values, not references as the standard ones do, which lets loops vectorise.
template <Number T> constexpr T lesser(T a, T b) { return b < a ? b : a; }
template <Number T> constexpr T greater(T a, T b) { return a < b ? b : a; }
template <Number T> constexpr T clamped(T value, T low, T high) {
  return lesser(greater(value, low), high);
}

/// Goes linearly from 0 to 1 between those two values, and is constant beyond them.
constexpr double ramp(double value, double at_zero, double at_one) {
  return clamped((value - at_zero) / (at_one - at_zero), 0.0, 1.0);
}
template <Number T> constexpr T square(T value) { return value * value; }

} // namespace detail
} // namespace meniscus
