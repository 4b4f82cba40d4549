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
#include "host/interface/common_options.hpp"
#include "host/python/session.hpp"
#include "host/run/describe.hpp"
#include "host/store/status.hpp"
#include "host/studies/row_function.hpp"
#include "host/support/enumerations.hpp"
#include "host/sweep/sweep_text.hpp"

namespace episweep::python {
namespace {

namespace nb = nanobind;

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
  using Count = Option::Count;
  std::map<std::string, std::vector<std::tuple<std::string, bool, bool>>> all;
  for (const Command& command : all_commands()) {
    for (const Option& option : command.options) {
      all[command.name].emplace_back(
          option.key(), option.is_switch(),
          option.count == Count::repeatable || option.count == Count::one_or_more);
    }
  }
  return all;
}

/// The array takes the values over, without a copy.
nb::ndarray<nb::numpy, double> array_of(std::vector<double> values) {
  auto* kept = new std::vector<double>(std::move(values));
  const nb::capsule owner(
      kept, [](void* memory) noexcept { delete static_cast<std::vector<double>*>(memory); });
  return {kept->data(), {kept->size()}, owner};
}

/// Returns each column of the command's table: its heading, its type, its values and its texts.
nb::list call(const std::string& name, const Given& given, const nb::bytes& program,
              const nb::object& listener) {
  const std::vector<Command> all = all_commands();
  const auto command = std::ranges::find(all, name, &Command::name);
  if (command == all.end()) {
    throw nb::key_error(name.c_str());
  }
  const Arguments arguments = arguments_from(given);
  const std::string path(program.c_str(), program.size());
  Names headings;
  std::vector<TypedColumn> columns;
  Session().run(listener, [&](Caller& caller) {
    caller.program = path;
    caller.show = [&](const Table& table) {
      headings = table.headings;
      columns = table.columns();
    };
    command->run(arguments, caller);
  });
  nb::list found;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    found.append(nb::make_tuple(text_of(headings[i]), static_cast<int>(columns[i].type),
                                array_of(std::move(columns[i].values)), columns[i].texts));
  }
  return found;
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

class CompiledFunction {
 public:
  /// The text of each file that the model names, and under "" the model's own.
  using Texts = std::map<std::string, std::string>;

  using Shaped = std::tuple<std::string, std::string, std::vector<std::size_t>, std::size_t>;

  /// Without `texts`, it reads the files.
  CompiledFunction(const Given& given, const Names& inputs, Texts texts,
                   const nb::object& listener) {
    const Arguments arguments = arguments_from(given);
    session_->run(listener, [&](Caller& caller) {
      read_hardware(arguments, caller);
      SweepSources sources = find_sweep(arguments.text("SWEEP"));
      if (const auto model = texts.extract("")) {
        sources.model = make_source("the function's model", model.mapped());
        sources.files = texts;
      }
      const Sweep sweep = read_sweep(sources);
      tell_of_inputs(sweep, caller);
      function_ = std::make_unique<RowFunction>(sweep.problem, inputs, caller);
      const Origin origin = origin_of(sweep);
      texts_ = origin.files;
      texts_[""] = origin.model;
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

  [[nodiscard]] Texts texts() const { return texts_; }
  [[nodiscard]] Names parameters() const {
    return function_->problem().model->names_of(Definition::Kind::parameter);
  }

  /// Of the outputs and then the trajectories: each one's name, its array's name if it has one,
  /// that array's shape, and its number of times.
  [[nodiscard]] std::vector<Shaped> outputs() const {
    const Problem& problem = function_->problem();
    std::vector<Shaped> all;
    for (const auto* list : {&problem.outputs, &problem.trajectories}) {
      for (const Output& output : *list) {
        std::vector<std::size_t> shape(output.indices.size());
        std::ranges::transform(output.indices, shape.begin(), [&](const std::string& index) {
          return problem.model->groups().labels(index).size();
        });
        all.emplace_back(output.name, output.array, shape,
                         list == &problem.outputs ? 0 : problem.times.size());
      }
    }
    return all;
  }

  template <class Value, class... Layout>
  using Array = nb::ndarray<Value, nb::ndim<1>, nb::device::cpu, Layout...>;

  /// From an array of each input, it fills one for each of those, and one of the status codes.
  void solve(const std::vector<Array<const double>>& inputs,
             const std::vector<Array<double, nb::c_contig>>& results,
             const Array<std::uint8_t, nb::c_contig>& codes, const nb::object& listener) {
    const Problem& problem = function_->problem();
    bool fits = inputs.size() == problem.inputs.size() &&
                results.size() == problem.outputs.size() + problem.trajectories.size();
    std::vector<InputColumn> columns;
    for (const auto& input : inputs) {
      columns.push_back({input.data(), input.stride(0)});
      fits = fits && input.size() == codes.size();
    }
    SolutionRoom room{.status = {reinterpret_cast<kernel::Status*>(codes.data()), codes.size()}};
    for (const auto& result : results) {
      const bool is_output = room.outputs.size() < problem.outputs.size();
      (is_output ? room.outputs : room.trajectories).emplace_back(result.data(), result.size());
      fits = fits && result.size() == codes.size() * (is_output ? 1 : problem.times.size());
    }
    if (!fits) {
      throw nb::value_error("these arrays do not fit the function");
    }
    session_->run(listener, [&](Caller& caller) { (*function_)(columns, room, caller); });
  }

 private:
  pid_t process_ = ::getpid();
  std::unique_ptr<Session> session_ = std::make_unique<Session>();
  std::unique_ptr<RowFunction> function_;
  Texts texts_;
};

void set_error(PyObject* type, const std::exception& error) {
  PyErr_SetObject(type, text_of(with_keywords(error.what())).ptr());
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
  module.def("key_path", [](const nb::bytes& text, std::uint32_t line, std::uint32_t column) {
    return key_path(make_source("", {text.c_str(), text.size()}), line, column);
  });
  nb::class_<CompiledFunction>(module, "CompiledFunction")
      .def(nb::init<const Given&, const Names&, CompiledFunction::Texts, const nb::object&>())
      .def("texts", &CompiledFunction::texts)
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
