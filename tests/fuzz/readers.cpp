// A libFuzzer target for all that users write. An input is a model, then after a form feed a
// sweep, then after another a table, which may be gzipped or a workbook. The model may name that
// table as "t". An input that begins as HDF5 does is a netCDF file of draws. Anything but an
// InputError is a fault.
#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "host/codegen/kernel_source.hpp"
#include "host/design/draws.hpp"
#include "host/store/hdf5.hpp"
#include "host/store/posterior.hpp"
#include "host/support/errors.hpp"
#include "host/support/file.hpp"
#include "host/sweep/sweep_file.hpp"
#include "host/sweep/sweep_text.hpp"

namespace {

/// The HDF5 library checks only part of a file, so it is the reader's use of it that is tried: the
/// input after the signature says which names, shapes and scales a sound file has.
void read_netcdf(std::string_view recipe) {
  using namespace episweep;
  const auto next = [&](std::size_t below) {
    const std::size_t byte = recipe.empty() ? 0 : static_cast<unsigned char>(recipe[0]);
    recipe.remove_prefix(recipe.empty() ? 0 : 1);
    return byte % below;
  };
  const ScratchFolder folder;
  {
    hdf5::Object root = hdf5::Object::create_file(folder.path() / "d.nc");
    const hdf5::Object group = root.create_group("posterior");
    std::vector<hdf5::Object> scales;
    for (const std::string name : {"chain", "draw", "age"}) {
      const bool is_text = next(2) == 1;
      const std::size_t size = next(4);
      scales.push_back(
          group.create_dataset(name, is_text ? hdf5::Type::text : hdf5::Type::float64, {size}));
      scales.back().make_scale(name);
      if (size > 0) {
        is_text ? scales.back().write_texts(Names(size, Names{"a", "\"", "1,\n]"}[next(3)]))
                : scales.back().write_numbers(std::vector(size, 0.5));
      }
    }
    for (std::string name = "a"; !recipe.empty() && name.size() < 5;
         name += Names{"b", "\"", ","}[next(3)]) {
      hdf5::Shape shape(next(5));
      std::ranges::generate(shape, [&] { return next(4); });
      const hdf5::Object variable =
          group.create_dataset(name, next(4) == 0 ? hdf5::Type::text : hdf5::Type::float32, shape);
      for (std::size_t axis = 0; axis < shape.size(); ++axis) {
        if (const std::size_t scale = (axis + next(8) / 6) % 4; scale < scales.size()) {
          variable.attach_scale(scales[scale], axis);
        }
      }
    }
  }
  read_number_table(make_source("t", posterior_as_csv(folder.path() / "d.nc")), {"a", "ab_0"}, {});
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace episweep;
  Names parts = split({data, size}, '\f');
  parts.resize(std::max<std::size_t>(parts.size(), 3));
  try {
    if (const std::string_view all(data, size); all.starts_with("\x89HDF")) {
      read_netcdf(all.substr(4));
      return 0;
    }
    const std::string sweep_text = parts[1].empty() ? "model = 'm'\ntime.end = 1" : parts[1];
    const SourcePtr table =
        table_source("t", joined({parts.begin() + 2, parts.end()}, "\f"), "table");
    const Sweep sweep = read_sweep({make_source("sweep", sweep_text),
                                    "",
                                    make_source("model", parts[0]),
                                    table,
                                    {{"t", table->text}}});
    for (const Problem& problem :
         sweep.fit ? problems_of(sweep.fit, sweep.problem) : std::vector{sweep.problem}) {
      const LoweredProblem lowered(problem);
      if (kernel_source(lowered, plan_for_cpu(lowered, OptimizeFor::speed, 32)).text.empty()) {
        std::abort();
      }
    }
    const Draws draws(sweep.design);
    const Value value = parse_toml(sweep.source);
    if (draws.row(sweep.design.rows() - 1).size() != sweep.design.inputs().size() ||
        !same_sweep(value, parse_toml(make_source("printed", toml_text(value))))) {
      std::abort();
    }
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
