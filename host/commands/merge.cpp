#include "host/commands/commands.hpp"
#include "host/run/shards.hpp"

namespace episweep {
namespace {

void do_merge(const Arguments& arguments, Caller& caller) {
  caller.before_writing_a_result();
  merge_shards(arguments.all("SHARD"), arguments.text("--output"), arguments.has("--overwrite"),
               caller);
}

}  // namespace

Command merge_command() {
  return {"merge",
          "Join the shards of a sweep into one result",
          "episweep merge out.shard-*-of-3.h5 -o out.h5",
          {{"SHARD", "", "Every shard's file, in any order", Option::Count::one_or_more},
           {"-o,--output", "FILE", "The result file", Option::Count::required},
           {"--overwrite", "", "Replace any result of that name"}},
          do_merge};
}

}  // namespace episweep
