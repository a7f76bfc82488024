// Parts from STL files.

#include <meniscus/cad/stl.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/uniform_grid.hpp>

#include <doctest/doctest.h>

#include <cstring>
#include <numbers>
#include <random>
#include <regex>

using namespace meniscus;
using std::numbers::pi;

namespace {

using Facets = std::vector<Facet>;

/// Wound outward.
Facets box(const Point<3>& low, const Point<3>& high) {
  Facets facets;
  for (int side = 0; side < 6; ++side) {
    const auto corner = [&](int u, int v) {
      Point<3> place = side % 2 == 0 ? low : high;
      place[(side / 2 + 1 + side % 2) % 3] = (v == 0 ? low : high)[(side / 2 + 1 + side % 2) % 3];
      place[(side / 2 + 2 - side % 2) % 3] = (u == 0 ? low : high)[(side / 2 + 2 - side % 2) % 3];
      return place;
    };
    facets.push_back({corner(0, 0), corner(1, 0), corner(1, 1)});
    facets.push_back({corner(0, 0), corner(1, 1), corner(0, 1)});
  }
  return facets;
}

/// Round the z axis, with the radii 1 and 0.4.
Facets torus(int count) {
  const auto at = [=](int i, int j) {
    const double radius = 1 + 0.4 * std::cos(2 * pi * j / count);
    return Point<3>{radius * std::cos(2 * pi * i / count), radius * std::sin(2 * pi * i / count),
                    0.4 * std::sin(2 * pi * j / count)};
  };
  Facets facets;
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < count; ++j) {
      facets.push_back({at(i, j), at(i + 1, j), at(i + 1, j + 1)});
      facets.push_back({at(i, j), at(i + 1, j + 1), at(i, j + 1)});
    }
  }
  return facets;
}

Facets operator+(Facets first, const Facets& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Facets flipped(Facets facets) {
  for (Facet& facet : facets) {
    std::swap(facet[0], facet[1]);
  }
  return facets;
}

std::string text(const Facets& facets, const std::string& name = "part") {
  std::string all = "solid " + name + '\n';
  for (const Facet& facet : facets) {
    all += " facet normal 0 0 0\n  outer loop\n";
    for (const Point<3>& corner : facet) {
      all += detail::message("   vertex ", corner[0], ' ', corner[1], ' ', corner[2], '\n');
    }
    all += "  endloop\n endfacet\n";
  }
  return all + "endsolid " + name + '\n';
}

std::string binary(const Facets& facets, std::string all = "") {
  all.resize(80, ' ');
  const auto put = [&](std::uint32_t word) {
    for (int byte = 0; byte < 4; ++byte) {
      all += static_cast<char>(word >> 8 * byte);
    }
  };
  put(facets.size());
  for (const Facet& facet : facets) {
    all.append(12, '\0');
    for (int item = 0; item < 9; ++item) {
      put(std::bit_cast<std::uint32_t>(static_cast<float>(facet[item / 3][item % 3])));
    }
    all += "\x1f\x7c";
  }
  return all;
}

std::string widened(const std::string& narrow, int unit, bool big_endian, std::string wide) {
  for (const char letter : narrow) {
    wide += big_endian ? std::string(unit - 1, 0) + letter : letter + std::string(unit - 1, 0);
  }
  return wide;
}

Polyhedron read(const std::string& bytes, const StlOptions& options = {}) {
  std::ofstream("part é.STL", std::ios::binary) << bytes;
  return read_stl("part é.STL", options);
}

std::string replaced(const std::string& all, const char* pattern, const char* by) {
  return std::regex_replace(all, std::regex(pattern), by);
}

const Point<3> low{-0.5, 0.25, 1};
const Point<3> high{1.5, 1.25, 4};

} // namespace

TEST_CASE("a part is the same in every form of the file") {
  const Facets facets = box(low, high);
  const std::string plain = text(facets);
  std::string capitals = plain;
  std::ranges::transform(plain, capitals.begin(), [](char c) { return std::toupper(c); });
  const Facets first(facets.begin(), facets.begin() + 5);
  const Facets rest(facets.begin() + 5, facets.end());
  for (int form = 0;
       const std::string& bytes : {plain,
                                   capitals,
                                   replaced(plain, "\n", "\r\n"),
                                   replaced(plain, "\n", "\r"),
                                   replaced(plain, "\n", " "),
                                   replaced(plain, " ", "\t"),
                                   replaced(plain, "\\.", ","),
                                   replaced(plain, "1\\.5", "+0.15D+01"),
                                   replaced(plain, "normal 0 0 0", "normal nan -1.#IND 0"),
                                   replaced(plain, " normal 0 0 0", ""),
                                   replaced(plain, "end", "end "),
                                   " " + plain + "\x1a",
                                   "\xEF\xBB\xBF" + plain,
                                   text(first) + text(rest, ""),
                                   text(facets, "\xD4\xC2 facet \xE6\x9C\x88"),
                                   widened(plain, 2, false, "\xFF\xFE"),
                                   widened(plain, 2, true, "\xFE\xFF"),
                                   widened(plain, 2, false, ""),
                                   widened(plain, 2, true, ""),
                                   widened(plain, 4, false, std::string("\xFF\xFE\0\0", 4)),
                                   widened(plain, 4, true, ""),
                                   binary(facets),
                                   binary(facets, "solid facet normal"),
                                   binary(facets, "solid") + '\n',
                                   binary(facets, std::string(80, 0)),
                                   binary(facets, "\xFF\xFEs"),
                                   binary(facets) + std::string(300, 0)}) {
    INFO("form ", form++);
    const Polyhedron part = read(bytes);
    CHECK(part.bounds().low == low);
    CHECK(part.bounds().high == high);
    CHECK(part.holes() == 0);
    CHECK(part({0.5, 0.75, 2}) == -0.5);
  }
}

TEST_CASE("a bad file is refused with its cause") {
  const Facets facets = box(low, high);
  Facets with_nan = facets;
  with_nan[2][1][0] = std::nan("");
  std::string understated = binary(facets);
  understated[80] = 7;
  const std::pair<std::string, const char*> cases[] = {
      {"", "it is empty"},
      {binary({}), "no facet"},
      {text({}), "no facet"},
      {binary(facets).substr(0, 600), "states 12 facets, and has room for 10"},
      {binary(facets, std::string(80, 0)).substr(0, 30), "30 bytes"},
      {understated, "250 more bytes follow"},
      {text(facets).substr(0, text(facets).rfind("endsolid")), "truncated"},
      {binary(with_nan), "facet 3 has the coordinate nan"},
      {text(with_nan), "line 19 has \"nan\""},
      {"v 0 0 0\n", "line 1 has \"v\""},
      {text({facets[0], facets[1]}), "its surface is open"}};
  for (const auto& [bytes, cause] : cases) {
    CHECK_THROWS_WITH_AS(read(bytes), doctest::Contains(cause), InvalidInput);
  }
  CHECK_THROWS_WITH_AS(read(binary(facets), {.most_facets = 11}), doctest::Contains("at most 11"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(read(text(facets), {.most_facets = 11}), doctest::Contains("the 11 that"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(read(text(facets), {.scale = 0}),
                       doctest::Contains("scale of the part is 0"), InvalidInput);
  CHECK_THROWS_WITH_AS(read_stl("."), doctest::Contains("cannot be read"), InvalidInput);
}

TEST_CASE("a box that is placed, shuffled, flipped and unwelded at random has its exact distance") {
  std::mt19937 random(3);
  const auto any = [&] { return static_cast<double>(random()) / 2147483648.0 - 1; };
  for (int trial = 0; trial < 30; ++trial) {
    Facets facets = box(low, high);
    for (Facet& facet : facets) {
      std::swap(facet[0], facet[static_cast<int>(random() % 3)]);
      facet[1][trial % 3] += 3e-7 * any();
      std::swap(facet, facets[random() % facets.size()]);
    }
    const double angle = 3 * any();
    const Polyhedron part =
        read(text(facets), {.scale = 1e-3, .angle = angle, .axis = {0, 2, 0}, .shift = {1, 2, 3}});
    CHECK(part.holes() == 0);
    for (int point = 0; point < 200; ++point) {
      const Point<3> x{0.5 + 1.2 * any(), 0.75 + 0.7 * any(), 2.5 + 1.7 * any()};
      const Point<3> turned{x[0] * std::cos(angle) + x[2] * std::sin(angle), x[1],
                            x[2] * std::cos(angle) - x[0] * std::sin(angle)};
      const double exact = Box(low, high)(x);
      const double found = 1e3 * part(1e-3 * turned + Point<3>{1, 2, 3});
      CHECK(std::abs(found - exact) < (std::abs(exact) < 0.03 ? 1e-6 : 0.2 * std::abs(exact)));
    }
  }
}

TEST_CASE("rays along edges and through corners are counted once") {
  const Polyhedron cubes(box({0, 0, 0}, {2, 2, 2}) + box({2, 0, 0}, {4, 2, 2}) +
                         box({4, 2, 0}, {6, 4, 2}));
  for (const double x : {1.0, 2.0, 3.0}) {
    CHECK(cubes({x, 1, 1}) < 0);
    CHECK(cubes({x, 0.5, 1.5}) < 0);
  }
  for (const double y : {0.0, 1.0, 2.0, 4.0}) {
    for (const double z : {0.0, 1.0, 2.0}) {
      CHECK(cubes({-1, y, z}) > 0);
    }
  }
}

TEST_CASE("bodies unite, cavities stay empty, and a hole is bridged") {
  const Facets outer = box({0, 0, 0}, {5, 5, 5});
  const Facets inner = box({1, 1, 1}, {4, 4, 4});
  const Facets core = box({2, 2, 2}, {3, 3, 3});
  CHECK(Polyhedron(outer + inner)({1.5, 2.2, 2.3}) < 0);
  CHECK(Polyhedron(outer + flipped(box({4, 1, 1}, {6, 2, 2})))({4.5, 1.4, 1.5}) < 0);
  for (const Facets& facets :
       {outer + flipped(inner) + core, flipped(outer + flipped(inner) + core)}) {
    const Polyhedron hollow(facets);
    CHECK(hollow({0.5, 2.2, 2.3}) < 0);
    CHECK(hollow({1.5, 2.2, 2.3}) > 0);
    CHECK(hollow({2.5, 2.2, 2.3}) < 0);
  }
  const Polyhedron lidless(Facets(outer.begin() + 2, outer.end()));
  CHECK(lidless.holes() == 1);
  CHECK(lidless({-0.01, 2.2, 1.3}) == doctest::Approx(0.01));
  CHECK(lidless({0.01, 2.2, 1.3}) == doctest::Approx(-0.01));
}

TEST_CASE("a torus has its volume as a fluid, as a solid and by its section") {
  const Polyhedron part(torus(80));
  const double exact = 2 * pi * pi * 0.16;
  UniformGrid<3>::Options options{
      .cells = {30, 30, 10}, .size = {3, 3, 1}, .origin = {-1.52, -1.49, -0.47}};
  double volume = 0;
  for (const auto& [cell, share] :
       covered_cells(UniformGrid<3>(options), Shape<3>(part) - Ball{{0, 0, 0}, 0.1})) {
    volume += 1e-3 * share;
  }
  CHECK(volume == doctest::Approx(exact).epsilon(0.01).scale(0));
  options.solids = {{part}};
  CHECK(9 - fluid_volume(UniformGrid<3>(options)) == doctest::Approx(exact).epsilon(0.02).scale(0));
  double area = 0;
  for (const auto& [cell, share] :
       covered_cells(UniformGrid<2>({.cells = {30, 30}, .size = {3, 3}, .origin = {-1.52, -1.49}}),
                     part.section())) {
    area += 1e-2 * share;
  }
  CHECK(area == doctest::Approx(pi * (1.96 - 0.36)).epsilon(0.003).scale(0));
}
