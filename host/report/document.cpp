#include "host/report/document.hpp"

#include <fmt/format.h>

namespace episweep {
namespace {

constexpr std::size_t most_figure_bytes = 3'800'000;
constexpr std::size_t most_quoted_characters = 50'000;

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 Helvetica, Arial, sans-serif; color: #222; background: #fff; max-width: 1000px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #ccc; break-after: avoid }
figure { display: inline-block; vertical-align: top; width: 480px; max-width: 100%; margin: 0 8px 20px 0; break-inside: avoid }
svg { max-width: 100%; height: auto } figcaption { font-size: 13px; color: #444 }
button { font-size: 12px; cursor: pointer } table { border-collapse: collapse; margin: .8em 0; font-size: 14px }
th, td { text-align: left; padding: 3px 18px 3px 0; border-bottom: 1px solid #e6e6e6; overflow-wrap: normal }
pre { font-size: 12px; background: #f6f6f6; padding: 1em; white-space: pre-wrap }
strong { display: block; white-space: pre-line; border-left: 4px solid #d55e00; padding: .4em .8em; margin: .6em 0; background: #fdf1e7 }
@media print { body { margin: 0; font-size: 11pt } button { display: none } figure { width: 47%; margin-right: 2% } }
</style>
<script>
addEventListener("click", ({ target }) => {
  if (!target.dataset.file) return;
  const picture = new XMLSerializer().serializeToString(target.closest("figure").querySelector("svg"));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([picture], { type: "image/svg+xml" }));
  link.download = target.dataset.file.replace(/[^\p{L}\p{N}_.]+/gu, "-") + ".svg";
  link.click();
});
</script>
)";

}  // namespace

Document::Document(std::string_view title)
    : html_(std::string(page_head) + element("title", title) + "</head><body>\n" +
            element("h1", title)) {}

void Document::show(const Diagnostic& one) {
  html_ += element("strong", (one.is_caveat ? "Note: " : "Warning: ") + one.text + ".");
}

Context Document::showing(Context context) {
  context.on_diagnostic = [this, outer = context.on_diagnostic](const Diagnostic& one) {
    one.kind == Concern::machine ? void() : show(one);
    outer ? outer(one) : void();
  };
  return context;
}

void Document::quote(std::string_view text) {
  html_ += element("pre", shortened(text, most_quoted_characters));
}

void Document::quote(const std::string& sweep_name, const Origin& origin) {
  html_ += element("h3", sweep_name);
  quote(origin.sweep);
  html_ += element("h3", "The model");
  quote(origin.model);
}

void Document::add(const Figures& figures) {
  std::size_t left_out = 0;
  for (const Figure& figure : figures) {
    if (html_.size() + figure.svg.size() > most_figure_bytes) {
      ++left_out;
      continue;
    }
    const std::string button =
        figure.svg.empty()
            ? ""
            : R"( <button data-file=")" + escaped(figure.name) + R"(">Save SVG</button>)";
    html_ += fmt::format("<figure>{}<figcaption>{}{}</figcaption></figure>\n", figure.svg,
                         escaped(shortened(figure.caption, 1000)), button);
  }
  if (left_out > 0) {
    html_ += element("p", counted(left_out, "more figure") +
                              " would make the page too large; --where narrows it.");
  }
}

void Document::section(std::string_view title, const Figures& figures,
                       std::string_view introduction) {
  if (!figures.empty()) {
    html_ += element("h2", title) + (introduction.empty() ? "" : element("p", introduction));
    add(figures);
  }
}

std::string title_of(const std::string& given, const std::string& sweep_name,
                     const Origin& origin) {
  const std::string title = given.empty() ? opening_comment(origin.sweep) : given;
  return shortened(title.empty() ? sweep_name : title, 300);
}

}  // namespace episweep
