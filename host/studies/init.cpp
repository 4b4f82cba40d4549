// A sweep file to start from.
#include "host/studies/studies.hpp"
#include "host/sweep/starter.hpp"

namespace episweep {
namespace {

void do_init(const Arguments& arguments, Caller& caller) {
  const std::string& name = arguments.text("MODEL");
  caller.print(starter_sweep(name, load_model_alone(name, caller)));
}

}  // namespace

Command init_command() {
  return {"init",
          "Print a sweep file for a model, to start from",
          "episweep init sir > study.toml",
          {{"MODEL", "", "A shipped model's name, or a model file", Option::Count::required}},
          do_init};
}

}  // namespace episweep
