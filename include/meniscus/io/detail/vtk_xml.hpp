#pragma once

// The parts of VTK's XML formats that every kind of data set shares.

#include <meniscus/core/communicator.hpp>
#include <meniscus/io/output_file.hpp>

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <ostream>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// The text as the value of an attribute. XML has no way to write most control characters.
inline std::string xml_escaped(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    if (std::string_view("<>&\"'\t\n\r").find(letter) != std::string_view::npos) {
      escaped += message("&#", int{letter}, ';');
    } else {
      escaped += static_cast<unsigned char>(letter) < ' ' ? '?' : letter;
    }
  }
  return escaped;
}

/// Writes the size of the data and then the data, as one base64 text.
inline void write_base64_block(std::ostream& file, std::span<const std::byte> data) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::uint64_t size = data.size();
  const auto header = std::as_bytes(std::span(&size, 1));
  const std::size_t total = header.size() + data.size();
  const auto byte = [&](std::size_t at) {
    return at >= total ? 0U
                       : std::to_integer<unsigned>(at < header.size() ? header[at]
                                                                      : data[at - header.size()]);
  };
  char text[4096];
  for (std::size_t at = 0; at < total;) {
    std::size_t length = 0;
    for (; at < total && length < sizeof text; at += 3) {
      const unsigned bits = byte(at) << 16U | byte(at + 1) << 8U | byte(at + 2);
      for (unsigned place = 0; place < 4; ++place) {
        text[length++] = at + place <= total ? digits[bits >> (18 - 6 * place) & 63U] : '=';
      }
    }
    file.write(text, static_cast<std::streamsize>(length));
  }
}

template <Number T> std::string vtk_array_attributes(std::string_view name, int components) {
  const char* kind = std::floating_point<T> ? "Float" : (std::is_signed_v<T> ? "Int" : "UInt");
  return message(" type=\"", kind, 8 * sizeof(T), "\" Name=\"", xml_escaped(name),
                 "\" NumberOfComponents=\"", components, '"');
}

template <Number T>
void write_vtk_array(std::ostream& file, std::string_view name, const std::vector<T>& values,
                     int components = 1) {
  file << "<DataArray" << vtk_array_attributes<T>(name, components) << " format=\"binary\">\n";
  write_base64_block(file, std::as_bytes(std::span(values)));
  file << "\n</DataArray>\n";
}

/// Writes a file of that VTK type, with `body(stream)` as the content of its one element.
template <std::invocable<std::ostream&> Body>
void write_vtk_file(const std::filesystem::path& path, std::string_view type,
                    std::string_view attributes, const Body& body) {
  replace_file(path, [&](std::ostream& file) {
    file << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type << R"(" version="1.0" byte_order=")"
         << (std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian")
         << "\" header_type=\"UInt64\">\n<" << type << attributes << ">\n";
    body(file);
    file << "</" << type << ">\n</VTKFile>\n";
  });
}

/// The file of one block beside the file that lists them all, NAME.pEXT: NAME_RANK.EXT.
inline std::filesystem::path vtk_piece(const std::filesystem::path& list, int rank) {
  return list.parent_path() /
         message(list.stem().string(), '_', rank, '.', list.extension().string().substr(2));
}

/// The frames `STEM/NAME_000000.EXT`, ..., and `STEM.pvd`, which lists the whole ones.
class VtkCollection {
public:
  explicit VtkCollection(std::filesystem::path stem) : stem_(std::move(stem)) {
    if (stem_.extension() == ".pvd") {
      stem_.replace_extension();
    }
    if (!stem_.has_filename()) {
      throw InvalidInput(message("the name of a VTK series is ", stem_,
                                 "; it must end in a file name, as \"out/fields\" does"));
    }
  }

  /// An empty collection whose name is this one's and the suffix.
  VtkCollection beside(std::string_view suffix) const {
    return VtkCollection(std::filesystem::path(stem_) += suffix);
  }

  /// Takes over the frames before that time from the list on disk.
  [[gnu::cold]] void resume(double time) {
    constexpr std::string_view start = "<DataSet timestep=\"";
    std::ifstream old(std::filesystem::path(stem_) += ".pvd");
    for (std::string line; std::getline(old, line);) {
      if (line.starts_with(start) && leading_number(&line[start.size()]) < time) {
        (entries_ += line) += '\n';
        ++frames_;
      }
    }
  }

  /// `write(path)` writes the frame, all blocks together.
  template <std::invocable<const std::filesystem::path&> Write>
  void add(const Communicator& blocks, double time, std::string_view extension,
           const Write& write) {
    std::string number = std::to_string(frames_);
    number.insert(0, 6 - std::min<std::size_t>(number.size(), 6), '0');
    const std::string name = stem_.filename().string();
    const std::string frame =
        message(name, '/', name, '_', number, blocks.size() > 1 ? ".p" : ".", extension);
    write(stem_.parent_path() / frame);
    ++frames_;
    entries_ +=
        message("<DataSet timestep=\"", exact(time), "\" file=\"", xml_escaped(frame), "\"/>\n");
    // A frame is listed once all its pieces are there.
    if (!blocks.any(false) && blocks.rank() == 0) {
      write_vtk_file(std::filesystem::path(stem_) += ".pvd", "Collection", "",
                     [&](std::ostream& file) { file << entries_; });
    }
  }

private:
  std::filesystem::path stem_;
  std::int64_t frames_ = 0;
  std::string entries_;
};

} // namespace meniscus::detail
