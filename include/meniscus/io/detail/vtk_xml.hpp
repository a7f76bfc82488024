#pragma once

// The parts of VTK's XML formats that every kind of data set shares.

#include <meniscus/core/communicator.hpp>
#include <meniscus/io/detail/simulation_view.hpp>
#include <meniscus/io/output_file.hpp>
#include <meniscus/io/vtk_options.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <ostream>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// The text as the value of an attribute. XML has no way to write most control characters.
[[gnu::cold, gnu::noinline]] inline std::string xml_escaped(std::string_view text) {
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

/// Writes both parts as one base64 text.
[[gnu::noinline]] inline void write_base64(std::ostream& file, std::span<const std::byte> head,
                                           std::span<const std::byte> data) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::size_t total = head.size() + data.size();
  const auto byte = [&](std::size_t at) {
    return at >= total
               ? 0U
               : std::to_integer<unsigned>(at < head.size() ? head[at] : data[at - head.size()]);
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

/// Stores the value as a `float` or a `double`, whichever has that size.
inline void store_real(std::byte* place, std::size_t size, double value) {
  if (size == sizeof(float)) {
    const auto rounded = static_cast<float>(value);
    std::memcpy(place, &rounded, sizeof rounded);
  } else {
    std::memcpy(place, &value, sizeof value);
  }
}

struct VtkArray {
  std::string_view name;
  NumberKind kind = NumberKind::floating;
  std::size_t item_size = sizeof(double);
  int components = 1;
  std::vector<std::byte> bytes{};

  [[gnu::noinline]] std::byte* make_room(std::size_t items) {
    bytes.resize(items * item_size);
    return bytes.data();
  }

  /// Its entry in the file that lists the pieces.
  [[gnu::cold]] std::string listing() const { return message("<PDataArray", attributes(), "/>\n"); }

  [[gnu::cold, gnu::noinline]] void write(std::ostream& file, VtkCompression compression) const {
    file << "<DataArray" << attributes() << " format=\"binary\">\n";
    if (compression.deflate == nullptr) {
      const std::uint64_t size = bytes.size();
      write_base64(file, {reinterpret_cast<const std::byte*>(&size), sizeof size}, bytes);
    } else {
      write_blocks(file, compression);
    }
    file << "\n</DataArray>\n";
  }

private:
  [[gnu::cold, gnu::noinline]] std::string attributes() const {
    const char* type =
        kind == NumberKind::floating ? "Float" : (kind == NumberKind::whole ? "Int" : "UInt");
    return message(" type=\"", type, 8 * item_size, "\" Name=\"", xml_escaped(name),
                   "\" NumberOfComponents=\"", components, '"');
  }

  /// The header has the number of blocks, their size, that of a shorter last one, and then each
  /// one's packed size.
  [[gnu::cold]] void write_blocks(std::ostream& file, VtkCompression compression) const {
    constexpr std::int64_t block = 1 << 20;
    const auto size = static_cast<std::int64_t>(bytes.size());
    std::vector<std::int64_t> header{(size + block - 1) / block, block, size % block};
    std::vector<std::byte> packed;
    for (std::int64_t first = 0; first < size; first += block) {
      const std::size_t before = packed.size();
      compression.deflate({&bytes[first], static_cast<std::size_t>(lesser(block, size - first))},
                          packed);
      header.push_back(static_cast<std::int64_t>(packed.size() - before));
    }
    write_base64(file, {},
                 {reinterpret_cast<const std::byte*>(header.data()), header.size() * sizeof size});
    write_base64(file, {}, packed);
  }
};

/// Writes a file of that VTK type, with `body(stream)` as the content of its one element.
[[gnu::cold, gnu::noinline]] inline void
write_vtk_file(const std::filesystem::path& path, std::string_view type,
               std::string_view attributes, VtkCompression compression, WriteText body) {
  replace_file(path, [&](std::ostream& file) {
    file << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type << R"(" version="1.0" byte_order=")"
         << (std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian")
         << R"(" header_type="UInt64")"
         << (compression.deflate == nullptr ? "" : R"( compressor="vtkZLibDataCompressor")")
         << ">\n<" << type << attributes << ">\n";
    body(file);
    file << "</" << type << ">\n</VTKFile>\n";
  });
}

/// The file of one block beside the file that lists them all, NAME.pEXT: NAME_RANK.EXT.
[[gnu::cold, gnu::noinline]] inline std::filesystem::path
vtk_piece(const std::filesystem::path& list, int rank) {
  return list.parent_path() /
         message(list.stem().string(), '_', rank, '.', list.extension().string().substr(2));
}

/// The end of that piece's entry in the list.
[[gnu::cold]] inline std::string vtk_source(const std::filesystem::path& list, int rank) {
  return message(" Source=\"", xml_escaped(vtk_piece(list, rank).filename().string()), "\"/>\n");
}

/// The frames `STEM/NAME_000000.EXT`, ..., and `STEM.pvd`, which lists the whole ones.
class VtkCollection {
public:
  [[gnu::cold]] explicit VtkCollection(std::filesystem::path stem) : stem_(std::move(stem)) {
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
  [[gnu::cold]] void add(const Communicator& blocks, double time, std::string_view extension,
                         FunctionRef<void(const std::filesystem::path&)> write) {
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
      write_vtk_file(std::filesystem::path(stem_) += ".pvd", "Collection", "", no_compression,
                     [&](std::ostream& file) { file << entries_; });
    }
  }

private:
  std::filesystem::path stem_;
  std::int64_t frames_ = 0;
  std::string entries_;
};

} // namespace meniscus::detail
