// Runs a command, and turns its errors into messages and exit statuses.
#include <csignal>
#include <cstdio>
#include <new>

#include "host/cli/commands.hpp"
#include "host/support/errors.hpp"
#include "host/support/threads.hpp"

namespace {

int failed(const std::string& message, int status) {
  std::fflush(stdout);
  episweep::note(message);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace episweep;
  // Passing the file-size limit should fail the write, not end the program.
  std::signal(SIGXFSZ, SIG_IGN);
  use_large_thread_stacks();
  try {
    // Kernels keep their series on the stack, and the first thread's cannot be enlarged.
    run_on_threads(1, [&](std::size_t) { cli::dispatch(cli::all_commands(), argc, argv); });
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      throw_system_error("cannot write to stdout");
    }
    return 0;
  } catch (const InputError& error) {
    return failed(std::string("error: ") + error.what(), 2);
  } catch (const Interrupted& error) {
    return failed(error.what(), 3);
  } catch (const std::bad_alloc&) {
    return failed("error: out of memory; give the job more, or use fewer threads", 1);
  } catch (const std::exception& error) {
    return failed(std::string("error: ") + error.what(), 1);
  }
}
