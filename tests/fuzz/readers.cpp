// A libFuzzer target for all that users write. An input is a model, then after a form feed a
// sweep, then after another a table, which may be gzipped or a workbook. The model may name that
// table as "t". Anything but an InputError is a fault.
#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <string>

#include "host/codegen/kernel_source.hpp"
#include "host/design/draws.hpp"
#include "host/support/errors.hpp"
#include "host/sweep/sweep_file.hpp"
#include "host/sweep/sweep_text.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace episweep;
  Names parts = split({data, size}, '\f');
  parts.resize(std::max<std::size_t>(parts.size(), 3));
  try {
    const std::string sweep_text = parts[1].empty() ? "model = 'm'\ntime.end = 1" : parts[1];
    const SourcePtr table =
        table_source("t", joined({parts.begin() + 2, parts.end()}, "\f"), "table");
    const Sweep sweep = read_sweep({make_source("sweep", sweep_text),
                                    "",
                                    make_source("model", parts[0]),
                                    table,
                                    {{"t", table->text}}});
    const LoweredProblem lowered(sweep.fit ? likelihood_of(sweep.fit, sweep.problem)
                                           : sweep.problem);
    const Draws draws(sweep.design);
    const Value value = parse_toml(sweep.source);
    const KernelPlan plan = plan_for_cpu(lowered, OptimizeFor::speed);
    if (draws.row(sweep.design.rows() - 1).size() != sweep.design.inputs().size() ||
        kernel_source(lowered, plan).text.empty() ||
        !same_sweep(value, parse_toml(make_source("printed", toml_text(value))))) {
      std::abort();
    }
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
