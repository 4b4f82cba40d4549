#include "host/backend/slow_compile_note.hpp"

#include <chrono>
#include <condition_variable>
#include <mutex>

namespace episweep {

SlowCompileNote::SlowCompileNote(const std::string& compiler, const Context& context)
    : watcher_([compiler, &context](const std::stop_token& done) {
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any().wait_for(lock, done, std::chrono::seconds(1),
                                               [] { return false; });
        if (!done.stop_requested() && !context.cache.has_told_of_compiling->exchange(true)) {
          context.note("compiling the model with " + compiler +
                       "; the cache will keep it for next time");
        }
      }) {}

}  // namespace episweep
