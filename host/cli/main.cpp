// Runs a command, and turns its errors into messages and exit statuses.
#include <unistd.h>

#include <csignal>
#include <cstddef>
#include <cstdio>
#include <new>
#include <string>

#include "host/cli/dispatch.hpp"
#include "host/cli/messages.hpp"
#include "host/cli/signals.hpp"
#include "host/support/errors.hpp"
#include "host/support/threads.hpp"

namespace {

int failed(const std::string& message, int status) {
  std::fflush(stdout);
  episweep::cli::print_note(message);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace episweep;
  cli::fill_standard_descriptors();
  // Passing the file-size limit should fail the write, not end the program.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    Caller caller;
    caller.on_note = cli::print_note;
    caller.on_diagnostic = cli::print_diagnostic;
    const DiagnosticLog once_each(caller);
    caller.on_progress = cli::ProgressPrinter();
    caller.program = "/proc/self/exe";
    caller.show = [&caller](const Table& table) {
      write_table(table, caller.print, caller.reads_a_terminal);
    };
    caller.print = [](std::string_view text) { write_to(stdout, text); };
    caller.reads_a_terminal = ::isatty(STDOUT_FILENO) != 0;
    caller.before_writing_a_result = cli::stop_patiently;
    cli::stop_on_signals(caller);
    // Reading a deeply nested model needs more stack than the first thread may have.
    run_on_threads(1, [&](std::size_t) { cli::dispatch(argc, argv, caller); });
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
