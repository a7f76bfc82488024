#pragma once

#include <meniscus/grid/archive.hpp>

#include <doctest/doctest.h>

#include <map>

class MemoryArchive final : public meniscus::Archive {
public:
  bool loading = false;
  std::map<std::string, std::string> entries;

  bool is_loading() const override { return loading; }

private:
  void keep_field(const std::string& name, const FieldData& field) override {
    using namespace meniscus;
    const Vec<int, 3> halo =
        per_axis<3>([&](int a) { return field.stride[a] != 0 ? field.halo : 0; });
    const IndexBox<3> box{-1 * halo, field.cells + halo, field.stride};
    std::size_t place = 0;
    for_each_in_order(box, [&, &bytes = entries[name]](Cell<3> cell) {
      char* const value =
          static_cast<char*>(field.origin) + cell.offset * static_cast<int>(field.item_size);
      if (loading) {
        place += bytes.copy(value, field.item_size, place);
      } else {
        bytes.append(value, field.item_size);
      }
    });
  }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    if (loading) {
      numbers.resize(entries.at(name).size() / sizeof(double));
      entries.at(name).copy(reinterpret_cast<char*>(numbers.data()), std::string::npos);
    } else {
      CHECK(entries
                .emplace(name, std::string(reinterpret_cast<char*>(numbers.data()),
                                           numbers.size() * sizeof(double)))
                .second);
    }
  }

  void keep_rows(const std::string& name, int /*width*/, std::vector<double>& own,
                 const RowTest& /*is_mine*/) override {
    keep_numbers(name, own);
  }
};

void copy_state(auto& from, auto& to) {
  MemoryArchive archive;
  from.keep(archive);
  archive.loading = true;
  to.keep(archive);
}
