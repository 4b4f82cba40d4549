// An HTML page that needs no other file and no network. All text that is given to it stays text.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "host/report/markup.hpp"
#include "host/store/description.hpp"
#include "host/support/context.hpp"

namespace episweep {

struct Figure {
  std::string name;  // of the file that it is saved as
  std::string svg;   // empty where the caption says why there is no picture
  std::string caption;
};

using Figures = std::vector<Figure>;

class Document {
 public:
  explicit Document(std::string_view title);

  void heading(std::string_view text) { html_ += element("h2", text); }
  void paragraph(std::string_view text) { html_ += text.empty() ? "" : element("p", text); }
  void small_print(std::string_view text) { html_ += element("small", text); }
  void alert(std::string_view text) { html_ += element("strong", text); }
  void show(const Diagnostic& one);
  /// A copy whose diagnostics also go on the page, where it has got to.
  Context showing(Context context);
  void quote(std::string_view text);
  void table(const std::vector<Names>& rows) { html_ += html_table(rows); }

  /// Those that would make the page too large are left out, and it says so.
  void add(const Figures& figures);

  /// Nothing without figures.
  void section(std::string_view title, const Figures& figures, std::string_view introduction = "");

  /// The texts of a sweep and of its model.
  void quote(const std::string& sweep_name, const Origin& origin);

  [[nodiscard]] std::string html() const { return html_ + "</body></html>\n"; }

 private:
  std::string html_;
};

/// The sweep's `title`, or else its opening comment, or else its name.
std::string title_of(const std::string& given, const std::string& sweep_name, const Origin& origin);

}  // namespace episweep
