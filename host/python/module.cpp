// The module episweep._core. The package's own files turn its texts and arrays into what users see.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>
#include <unistd.h>

#include <algorithm>
#include <memory>
#include <tuple>

#include "host/commands/commands.hpp"
#include "host/commands/common_options.hpp"
#include "host/python/session.hpp"
#include "host/run/describe.hpp"
#include "host/store/status.hpp"
#include "host/studies/row_function.hpp"
#include "host/support/enumerations.hpp"
#include "host/sweep/sweep_text.hpp"

namespace episweep::python {
namespace {

namespace nb = nanobind;
using commands::Arguments;
using commands::Caller;

/// As bytes, since a file's name need not be valid text.
using Given = std::map<std::string, std::vector<nb::bytes>>;

Arguments arguments_from(const Given& given) {
  std::map<std::string, Names> values;
  for (const auto& [key, texts] : given) {
    for (const nb::bytes& text : texts) {
      values[key].emplace_back(text.c_str(), text.size());
    }
  }
  return Arguments(std::move(values));
}

/// For each command, its options: the key, whether it is a switch, and whether it may repeat.
std::map<std::string, std::vector<std::tuple<std::string, bool, bool>>> options_of_commands() {
  using Count = commands::Option::Count;
  std::map<std::string, std::vector<std::tuple<std::string, bool, bool>>> all;
  for (const commands::Command& command : commands::all_commands()) {
    for (const commands::Option& option : command.options) {
      all[command.name].emplace_back(
          option.key(), option.is_switch(),
          option.count == Count::repeatable || option.count == Count::one_or_more);
    }
  }
  return all;
}

/// Returns what the command prints.
nb::bytes call(const std::string& name, const Given& given, const nb::object& listener) {
  const std::vector<commands::Command> all = commands::all_commands();
  const auto command = std::ranges::find(all, name, &commands::Command::name);
  if (command == all.end()) {
    throw nb::key_error(name.c_str());
  }
  const Arguments arguments = arguments_from(given);
  std::string printed;
  Session().run(listener, [&](Caller& caller) {
    caller.write = [&](std::string_view text) { printed += text; };
    command->run(arguments, caller);
  });
  return nb::bytes(printed.data(), printed.size());
}

/// The package has made it of dicts, lists, texts and booleans, and of a tuple of one text for each
/// number and date.
Value value_from(const nb::handle& object) {
  if (nb::isinstance<nb::dict>(object)) {
    std::vector<std::pair<std::string, Value>> entries;
    for (const auto& [key, item] : nb::borrow<nb::dict>(object)) {
      entries.emplace_back(nb::cast<std::string>(key), value_from(item));
    }
    return table_value(std::move(entries));
  }
  if (nb::isinstance<nb::list>(object)) {
    std::vector<Value> items;
    for (const nb::handle item : object) {
      items.push_back(value_from(item));
    }
    return list_value(std::move(items));
  }
  if (nb::isinstance<nb::tuple>(object)) {
    return {.kind = Value::Kind::number, .literal = nb::cast<std::string>(object[0])};
  }
  return nb::isinstance<nb::bool_>(object) ? boolean_value(nb::cast<bool>(object))
                                           : text_value(nb::cast<std::string>(object));
}

/// The array takes the values over, without a copy.
template <class Stored, class Shown = Stored>
nb::ndarray<nb::numpy, Shown> array_of(std::vector<Stored> values) {
  auto* kept = new std::vector<Stored>(std::move(values));
  const nb::capsule owner(
      kept, [](void* memory) noexcept { delete static_cast<std::vector<Stored>*>(memory); });
  return {reinterpret_cast<Shown*>(kept->data()), {kept->size()}, owner};
}

class CompiledFunction {
 public:
  CompiledFunction(const Given& given, const nb::object& listener) {
    const Arguments arguments = arguments_from(given);
    session_->run(listener, [&](Caller& caller) {
      commands::read_hardware(arguments, caller);
      function_ =
          std::make_unique<RowFunction>(commands::read_sweep_argument(arguments, caller), caller);
    });
  }

  CompiledFunction(const CompiledFunction&) = delete;
  CompiledFunction& operator=(const CompiledFunction&) = delete;

  /// After a fork the threads are gone, and waiting for them would never end.
  ~CompiledFunction() {
    if (::getpid() != process_) {
      std::ignore = session_.release();
      std::ignore = function_.release();
    }
  }

  [[nodiscard]] Names parameters() const {
    return function_->sweep().model->names_of(Definition::Kind::parameter);
  }

  /// Each one's name, its array's name if it has one, and that array's shape.
  [[nodiscard]] std::vector<std::tuple<std::string, std::string, std::vector<std::size_t>>>
  outputs() const {
    std::vector<std::tuple<std::string, std::string, std::vector<std::size_t>>> all;
    for (const Output& output : function_->sweep().outputs) {
      std::vector<std::size_t> shape(output.indices.size());
      std::ranges::transform(output.indices, shape.begin(), [&](const std::string& index) {
        return function_->sweep().model->groups().labels(index).size();
      });
      all.emplace_back(output.name, output.array, shape);
    }
    return all;
  }

  /// An array for each output, and then one of the status codes.
  nb::list solve(
      const nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>& columns,
      const nb::object& listener) {
    Solutions solved;
    session_->run(listener, [&](Caller& caller) {
      solved = (*function_)({columns.data(), columns.size()}, columns.shape(1), caller);
    });
    nb::list arrays;
    for (std::vector<double>& output : solved.outputs) {
      arrays.append(array_of(std::move(output)));
    }
    arrays.append(array_of<kernel::Status, std::uint8_t>(std::move(solved.status)));
    return arrays;
  }

 private:
  pid_t process_ = ::getpid();
  std::unique_ptr<Session> session_ = std::make_unique<Session>();
  std::unique_ptr<RowFunction> function_;
};

void set_error(PyObject* type, const std::exception& error) {
  const std::string text = with_keywords(error.what());
  PyErr_SetObject(type,
                  nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace")).ptr());
}

void translate(const std::exception_ptr& thrown, void* input_error) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    set_error(static_cast<PyObject*>(input_error), error);
  } catch (const EnvironmentError& error) {
    set_error(PyExc_OSError, error);
  }
}

void define(nb::module_& module) {
  PyObject* input_error = PyErr_NewExceptionWithDoc("episweep.InputError",
                                                    "A model, a sweep or an argument is at fault.",
                                                    PyExc_ValueError, nullptr);
  module.attr("InputError") = nb::borrow(input_error);
  nb::register_exception_translator(translate, input_error);
  module.attr("version") = program_version();
  module.attr("statuses") = names_of(status_name);
  module.def("options_of_commands", options_of_commands);
  module.def("call", call);
  module.def("toml_text", [](const nb::dict& sweep) { return toml_text(value_from(sweep)); });
  nb::class_<CompiledFunction>(module, "CompiledFunction")
      .def(nb::init<const Given&, const nb::object&>())
      .def("parameters", &CompiledFunction::parameters)
      .def("outputs", &CompiledFunction::outputs)
      .def("solve", &CompiledFunction::solve);
  // A function that is still alive when the interpreter ends is no leak.
  nb::set_leak_warnings(false);
}

}  // namespace
}  // namespace episweep::python

// NOLINTNEXTLINE: the macro's own code
NB_MODULE(_core, module) { episweep::python::define(module); }
