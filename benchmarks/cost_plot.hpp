#pragma once

// Error against cost on logarithmic axes, as SVG. A curve's three labels choose its colour, its
// dashes and its marks.

#include <meniscus/core/vec.hpp>
#include <meniscus/io/output_file.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string>
#include <vector>

namespace benchmarks {

using Labels = std::array<std::string, 3>;

struct Curve {
  Labels labels;
  /// Seconds and relative error.
  std::vector<meniscus::Point<2>> points;
};

struct Panel {
  std::string title;
  std::vector<Curve> curves;
};

class CostPlot {
public:
  explicit CostPlot(std::ostream& file) : file_(&file) {}

  void panel(const Panel& panel, double left) {
    meniscus::Point<2> low{HUGE_VAL, HUGE_VAL};
    meniscus::Point<2> high = -1.0 * low;
    for (const Curve& curve : panel.curves) {
      for (const meniscus::Point<2>& point : curve.points) {
        for (int axis = 0; axis < 2; ++axis) {
          low[axis] = std::min(low[axis], std::floor(decades(point[axis])));
          high[axis] = std::max(high[axis], std::floor(decades(point[axis])) + 1);
        }
      }
    }
    const auto x = [&](double power) { return left + 380 * (power - low[0]) / (high[0] - low[0]); };
    const auto y = [&](double power) { return 380 - 350 * (power - low[1]) / (high[1] - low[1]); };
    text(left, 20, panel.title + ": relative error against CPU seconds");
    for (int k = 0; low[0] + k <= high[0]; ++k) {
      *file_ << "<path stroke='#ddd' d='M" << x(low[0] + k) << " 30V380'/>\n";
      text(x(low[0] + k) - 8, 397, meniscus::detail::message(std::pow(10, low[0] + k)));
    }
    for (int k = 0; low[1] + k <= high[1]; ++k) {
      *file_ << "<path stroke='#ddd' d='M" << left << ' ' << y(low[1] + k) << "h380'/>\n";
      text(left - 36, y(low[1] + k) + 4, meniscus::detail::message("1e", low[1] + k));
    }
    for (const Curve& curve : panel.curves) {
      std::vector<meniscus::Point<2>> places(curve.points.size());
      std::ranges::transform(curve.points, places.begin(), [&](const meniscus::Point<2>& point) {
        return meniscus::Point<2>{x(decades(point[0])), y(decades(point[1]))};
      });
      line(meniscus::per_axis<3>([&](int role) { return style(role, curve.labels[role]); }),
           places);
    }
  }

  void legend(double left) {
    double top = 20;
    for (int role = 0; role < 3; ++role, top += 14) {
      for (const std::string& label : seen_[role]) {
        meniscus::Vec<int, 3> styles{-1, 0, -1};
        styles[role] = style(role, label);
        top += 20;
        line(styles, {{left, top}, {left + 30, top}});
        text(left + 40, top + 4, label);
      }
    }
  }

private:
  static double decades(double value) { return std::log10(std::max(value, 1e-6)); }

  int style(int role, const std::string& label) {
    if (std::ranges::find(seen_[role], label) == seen_[role].end()) {
      seen_[role].push_back(label);
    }
    return static_cast<int>(std::ranges::find(seen_[role], label) - seen_[role].begin()) % 4;
  }

  void text(double x, double y, const std::string& words) const {
    *file_ << "<text x='" << x << "' y='" << y << "'>";
    for (const char letter : words) {
      *file_ << (letter == '<' ? "&lt;" : (letter == '&' ? "&amp;" : std::string(1, letter)));
    }
    *file_ << "</text>\n";
  }

  /// A style of -1 is grey, or has no marks.
  void line(const meniscus::Vec<int, 3>& styles,
            const std::vector<meniscus::Point<2>>& places) const {
    constexpr const char* inks[] = {"#555", "#2a6fb0", "#d9631e", "#2e8b57", "#a83a8c"};
    constexpr const char* dashes[] = {"none", "7 3", "2 3", "9 3 2 3"};
    constexpr const char* marks[] = {"", "m-3-3h6v6h-6z", "m0-4l4 7h-8z", "m-4-4l8 8m-8 0l8-8",
                                     "m-5 0h10m-5-5v10"};
    *file_ << "<g fill='none' stroke='" << inks[styles[0] + 1] << "'><polyline stroke-dasharray='"
           << dashes[styles[1]] << "' points='";
    for (const meniscus::Point<2>& place : places) {
      *file_ << place[0] << ',' << place[1] << ' ';
    }
    *file_ << "'/>";
    for (const meniscus::Point<2>& place : places) {
      *file_ << "<path d='M" << place[0] << ' ' << place[1] << marks[styles[2] + 1] << "'/>";
    }
    *file_ << "</g>\n";
  }

  std::ostream* file_;
  std::array<std::vector<std::string>, 3> seen_;
};

inline void draw(const std::filesystem::path& path, std::span<const Panel> panels) {
  meniscus::detail::replace_file(path, [&](std::ostream& file) {
    file << "<svg xmlns='http://www.w3.org/2000/svg' height='410' width='"
         << 450 * panels.size() + 170 << "' font-family='sans-serif' font-size='13'>\n"
         << "<rect width='100%' height='100%' fill='white'/>\n";
    CostPlot plot(file);
    double left = 50;
    for (const Panel& panel : panels) {
      plot.panel(panel, left);
      left += 450;
    }
    plot.legend(left - 40);
    file << "</svg>\n";
  });
}

} // namespace benchmarks
