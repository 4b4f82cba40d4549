// Tells the user what is going on, if a compile takes more than a moment.
#pragma once

#include <string>
#include <thread>

#include "host/support/context.hpp"

namespace episweep {

/// It watches for as long as it lives. Of compiles that run side by side, only one is told of.
class SlowCompileNote {
 public:
  SlowCompileNote(const std::string& compiler, const Context& context);

 private:
  std::jthread watcher_;
};

}  // namespace episweep
