#include "host/report/words.hpp"

#include <fmt/format.h>

#include <cctype>
#include <map>

namespace episweep {
namespace {

std::string without_unit(const std::string& comment) {
  return comment.substr(0, comment.rfind(", "));
}

Words words_from(const std::string& comment, const std::string& name) {
  if (comment.empty()) {
    return {name, name};
  }
  return {capitalised(comment + " (" + name + ")"), without_unit(comment) + " (" + name + ")"};
}

/// Empty unless it is a name, or a reduction of one, that the model has a comment on.
std::string comment_on(const Sweep& sweep, const Syntax& expression) {
  if (expression.kind == Syntax::Kind::name) {
    const Definition* named = sweep.problem.model->find(expression.text);
    return named != nullptr ? named->description : "";
  }
  if (expression.kind != Syntax::Kind::call || expression.text == "r0") {
    return expression.kind == Syntax::Kind::call ? "basic reproduction number" : "";
  }
  static const std::map<std::string, std::string> forms{
      {"final", "{0} at the end{1}"},
      {"peak", "peak of {0}{2}{1}"},
      {"trough", "trough of {0}{2}{1}"},
      {"integral", "total of {0}{2}"},
      {"incidence", "{0} in each interval"},
      {"at", "{0}{2}{1}"},
      {"peak_time", "time of the peak of {0}{2}{3}"},
      {"trough_time", "time of the trough of {0}{2}{3}"}};
  const auto form = forms.find(expression.text);
  const auto& arguments = expression.operands;
  const std::string inner = form != forms.end() && arguments[0].kind == Syntax::Kind::name
                                ? comment_on(sweep, arguments[0])
                                : "";
  if (inner.empty()) {
    return "";
  }
  std::string when;
  if (arguments.size() > 1) {
    when = arguments.size() == 2
               ? fmt::format(" at time {}", arguments[1].span.text())
               : fmt::format(" from {} to {}", arguments[1].span.text(), arguments[2].span.text());
  }
  const std::string unit =
      sweep.problem.model->calendar().start ? "days" : sweep.problem.model->time_unit();
  return fmt::format(fmt::runtime(form->second), without_unit(inner),
                     inner.substr(without_unit(inner).size()), when,
                     unit.empty() ? "" : ", " + unit);
}

}  // namespace

std::string capitalised(std::string text) {
  const std::size_t letters = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz-");
  if (letters > 1 && letters < text.size() && (text[letters] == ' ' || text[letters] == ',')) {
    text[0] = static_cast<char>(std::toupper(text[0]));
  }
  return text;
}

Words words_for(const Model& model, const std::string& name) {
  const Definition* definition = model.find(name);
  return words_from(definition != nullptr ? definition->description : "", name);
}

Words words_for(const Sweep& sweep, const std::string& name) {
  const auto label = sweep.labels.find(name);
  return label != sweep.labels.end() ? Words{label->second, label->second}
                                     : words_for(*sweep.problem.model, name);
}

Words words_for(const Sweep& sweep, const Output& output, const std::string& name) {
  const std::string& dataset = output.dataset();
  if (const auto label = sweep.labels.find(dataset); label != sweep.labels.end()) {
    const std::string text =
        label->second + (name == dataset ? "" : " " + name.substr(dataset.size()));
    return {text, text};
  }
  if (const std::string comment = comment_on(sweep, output.expression); !comment.empty()) {
    return words_from(comment, name);
  }
  const std::string spaced =
      sweep.problem.model->find(name) == nullptr ? replaced(name, "_", " ") : name;
  return {capitalised(spaced), spaced};
}

std::string number_words(const Sweep& sweep, double value, int digits) {
  const Problem& problem = sweep.problem;
  const bool is_year = problem.start >= 1500 && problem.end <= 2500 && value >= problem.start &&
                       value <= problem.end;
  return is_year ? replaced(readable(value, std::max(digits, 5)), ",", "")
                 : readable(value, digits);
}

std::string time_label_of(const Sweep& sweep) {
  if (const auto label = sweep.labels.find("time"); label != sweep.labels.end()) {
    return label->second;
  }
  if (const auto start = sweep.problem.model->calendar().start) {
    return "Date, starting " + start->text();
  }
  const std::string unit = sweep.problem.model->time_unit();
  return unit.empty() ? "Time" : "Time, " + unit;
}

}  // namespace episweep
