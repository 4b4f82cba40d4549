#include "host/cli/commands.hpp"
#include "host/cli/printing.hpp"
#include "host/sweep/starter.hpp"

namespace episweep::cli {
namespace {

void do_init(const Arguments& arguments, Context& context) {
  const std::string& name = arguments.text("MODEL");
  print(starter_sweep(name, load_model_alone(name, context)));
}

}  // namespace

Command init_command() {
  return {"init",
          "Print a sweep file for a model, to start from",
          "episweep init sir > study.toml",
          {{"MODEL", "", "A shipped model's name, or a model file", Option::Count::required}},
          do_init};
}

}  // namespace episweep::cli
